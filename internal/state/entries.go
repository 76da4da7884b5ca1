package state

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state/damage"
	"github.com/tandem/tandem/internal/state/layout"
)

// ReadJSON fills value from a file in the state directory dir, and reports whether it could.
func ReadJSON(dir, name string, value any) bool {
	content, err := os.ReadFile(filepath.Join(dir, name))
	return err == nil && json.Unmarshal(content, value) == nil
}

// WriteJSON replaces a file in the state directory dir, durably. One that ReadJSON could not have read is set aside.
func WriteJSON(dir, name string, value any) error {
	content, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return writeFile(dir, name, append(content, '\n'), func(old []byte) bool {
		return json.Unmarshal(old, reflect.New(reflect.TypeOf(value)).Interface()) == nil
	})
}

func writeFile(dir, name string, content []byte, isSound func(old []byte) bool) error {
	fsys, err := rootfs.Open(dir)
	if err != nil {
		return err
	}
	defer fsys.Close()
	if old, err := afero.ReadFile(fsys, name); err == nil && !isSound(old) {
		if err := damage.SetAside(fsys, name); err != nil {
			return err
		}
	}
	return rootfs.WriteAtomic(fsys, name, content, 0o600)
}

// SetAside is for an entry of the state directory dir that parses, but makes no sense.
func SetAside(dir, name string) error {
	fsys, err := rootfs.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(damage.SetAside(fsys, name), fsys.Close())
}

// Damaged names the small entries of the state directory dir that are damaged. It needs no lock.
func Damaged(dir string) (names []string) {
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		name, isSound := file.Name(), json.Valid
		switch {
		case name == layout.TokenFile:
			isSound = isToken
		case name == settingsFile:
			isSound = isSettings
		case name == manifestFile || filepath.Ext(name) != ".json":
			continue
		}
		if content, err := os.ReadFile(filepath.Join(dir, name)); err == nil && !isSound(content) {
			names = append(names, name)
		}
	}
	return names
}

// isToken refuses what is left of a truncated one, which could be guessed.
func isToken(content []byte) bool {
	const length = 26 // of rand.Text
	token := strings.TrimSpace(string(content))
	return len(token) >= length && !strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' })
}

// The copy of the settings starts with a comment that has the checksum of the rest,
// since half of a YAML file may well parse, and then protects less than the whole.
const (
	settingsFile = "settings.yaml"
	settingsMark = "# tandem crc "
)

func settingsHead(text []byte) []byte {
	return fmt.Appendf(nil, "%s%08x\n", settingsMark, crc32.ChecksumIEEE(text))
}

func settingsIn(content []byte) (text []byte, ok bool) {
	if !bytes.HasPrefix(content, []byte(settingsMark)) { // an earlier version of Tandem wrote it
		_, err := config.Parse(content)
		return content, err == nil && !strings.HasPrefix(settingsMark, string(content))
	}
	_, text, _ = bytes.Cut(content, []byte("\n"))
	return text, bytes.HasPrefix(content, settingsHead(text))
}

func isSettings(content []byte) bool {
	_, ok := settingsIn(content)
	return ok || len(content) == 0 // an earlier version's copy of an empty file is no damage, though it cannot be believed
}

// LastSettings returns the text that KeepSettings was last given, if it is intact.
func LastSettings(dir string) (text []byte, ok bool) {
	content, _ := os.ReadFile(filepath.Join(dir, settingsFile))
	return settingsIn(content)
}

// KeepSettings saves the text of a tandem.yaml that has parsed.
func (d *Dir) KeepSettings(text []byte) error {
	return writeFile(d.Path, settingsFile, append(settingsHead(text), text...), isSettings)
}

package tracking

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

// Kind says what an Event records.
type Kind string

const (
	// KindTrack is something that happened.
	KindTrack Kind = "track"
	// KindIdentify sets traits of a person or an agent.
	KindIdentify Kind = "identify"
)

const (
	// maxNameLength is PostHog's limit for an id, and the least of any service for an id or a name.
	maxNameLength = 200
	// maxProperties leaves room in the smallest request that a service takes, Amplitude's 1 MB.
	maxProperties = 512 << 10
	// identifyName is the event that PostHog and Amplitude take for an identify.
	identifyName = "$identify"
)

// Event is one thing to send. Its JSON is what a webhook gets.
type Event struct {
	// ID is a UUID. It and Time are the same on every attempt, so that a receiver can drop repeats.
	ID   string `json:"id"`
	Kind Kind   `json:"type"`
	// Name is empty for KindIdentify.
	Name string `json:"event,omitempty"`
	// DistinctID is who the event is about.
	DistinctID string    `json:"distinct_id"`
	Time       time.Time `json:"timestamp"`
	// Properties is a JSON object. For KindIdentify it has the traits.
	Properties json.RawMessage `json:"properties"`
}

// completed checks e, and fills in what it leaves out.
func (e Event) completed() (_ Event, err error) {
	switch e.Kind {
	case "", KindTrack:
		if e.Kind, err = KindTrack, checkName("event's name", e.Name); e.Name == identifyName {
			err = fmt.Errorf("%s is the name that services keep for identify", identifyName)
		}
	case KindIdentify:
		e.Name = ""
	default:
		err = fmt.Errorf("%q is not a kind of event", e.Kind)
	}
	if err == nil {
		err = checkName("distinct id", e.DistinctID)
	}
	if err == nil {
		e.Properties, err = plainObject(e.Properties)
	}
	if e.Time.IsZero() {
		e.Time = time.Now()
	} else if year := e.Time.UTC().Year(); err == nil && (year < 1971 || year > 9999) {
		err = fmt.Errorf("no service takes an event of the year %d", year)
	}
	e.ID, e.Time = uuidFor(e.ID), e.Time.UTC().Truncate(time.Millisecond)
	return e, err
}

func checkName(what, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return fmt.Errorf("the %s is empty", what)
	case !utf8.ValidString(name):
		return fmt.Errorf("the %s is not UTF-8", what)
	case utf8.RuneCountInString(name) > maxNameLength:
		return fmt.Errorf("the %s has more than %d characters", what, maxNameLength)
	}
	return nil
}

// plainObject copies properties, as UTF-8 with each key once, so that its size is what a service will count.
func plainObject(properties json.RawMessage) (json.RawMessage, error) {
	if len(properties) == 0 {
		return json.RawMessage("{}"), nil
	}
	members, err := membersOf(properties)
	if err != nil || !json.Valid(properties) {
		return nil, errors.New("the properties are not a JSON object")
	}
	if properties, err = marshal(members); len(properties) > maxProperties {
		return nil, fmt.Errorf("the properties take %d bytes, and the limit is %d", len(properties), maxProperties)
	}
	return properties, err
}

// membersOf keeps numbers as they are written, since a float64 would round a large id.
func membersOf(object json.RawMessage) (members map[string]any, err error) {
	decoder := json.NewDecoder(bytes.NewReader(object))
	decoder.UseNumber()
	if err = decoder.Decode(&members); members == nil {
		members = map[string]any{}
	}
	return members, err
}

// marshal does not escape <, > and &, which would make them six bytes each.
func marshal(value any) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), err
}

// uuidFor keeps a UUID, hashes any other id into one, and makes a random one of "".
func uuidFor(id string) string {
	if raw, err := hex.DecodeString(strings.ReplaceAll(id, "-", "")); err == nil && len(raw) == 16 && strings.EqualFold(spellUUID(raw), id) {
		return spellUUID(raw)
	}
	version := byte(8)
	if id == "" {
		id, version = rand.Text(), 4
	}
	sum := sha256.Sum256([]byte(id))
	sum[6], sum[8] = sum[6]&0x0f|version<<4, sum[8]&0x3f|0x80
	return spellUUID(sum[:16])
}

func spellUUID(b []byte) string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

// size is roughly the memory that e holds.
func (e Event) size() int { return len(e.ID) + len(e.Name) + len(e.DistinctID) + len(e.Properties) }

package syntax

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/testkit"
)

func TestWhatIsSurelyBareReadsBack(t *testing.T) {
	texts := rapid.StringMatching(`(user|true|False|NULL|nan|y|e|é|語|1|-|\.)[a-cé0-9:_ #./-]{0,5}|2026-01-02T15:04:05([.,]5)?(Z|[+-]01:00)`)
	sure := 0
	testkit.PropertyTimes(t, 1000, func(t *rapid.T) {
		if text := texts.Draw(t, "text"); isSurelyBare(text) {
			if sure++; !readsBackBare(text) {
				t.Fatalf("%q needs quotes", text)
			}
		}
	})
	if sure == 0 {
		t.Error("nothing was spared the parser")
	}
}

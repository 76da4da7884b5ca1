package schema

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/testkit"
)

func TestReferencesThatMultiplyAreCutShort(t *testing.T) {
	for _, draft := range []string{"https://json-schema.org/draft/2020-12/schema", "http://json-schema.org/draft-07/schema#"} {
		for levels, isCut := range map[int]bool{10: false, 60: true} {
			text := fmt.Sprintf(`{"$schema":%q,"$ref":"#/definitions/%d","definitions":{"0":{"type":"object"}`, draft, levels)
			for i := range levels {
				text += fmt.Sprintf(`,"%d":{"allOf":[{"$ref":"#/definitions/%d"},{"$ref":"#/definitions/%[2]d"}]}`, i+1, i)
			}
			s, err := Compile("s.json", func(string) (json.RawMessage, error) { return json.RawMessage(text + "}}"), nil })
			testkit.Check(t, err)
			if got := s.Check(json.RawMessage("{}"), nil); strings.Contains(fmt.Sprint(got), "200,000 steps") != isCut || !isCut && len(got) > 0 {
				t.Errorf("%s, %d levels: %v", draft, levels, got)
			}
		}
	}
}

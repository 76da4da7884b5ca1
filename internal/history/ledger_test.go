package history

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

// oddly gives one of the record's fields a value that few have. It goes by type, so that a new field is covered too.
func oddly(t *testing.T, r *Record, random *rand.Rand) {
	values := map[reflect.Type][]any{}
	for _, value := range []any{
		"", "v1", "ABCDEF0123456789ABCDEF0123456789ABCDEF01", "0000000000000000000000000000000000000000", true, Writer{"user", "tab"},
		int64(-1), int64(math.MaxInt64), uint64(math.MaxUint64), r.Mode | 0o600, []uint64{1, 2}, &End{1, "a"}, &Sides{Kind: "edit"},
		time.Time{}, time.UnixMilli(0).UTC(), time.Unix(5, 1).UTC(), time.UnixMilli(7).In(time.FixedZone("", 3600)), Stored,
	} {
		values[reflect.TypeOf(value)] = append(values[reflect.TypeOf(value)], value)
	}
	fields := reflect.ValueOf(r).Elem()
	field := fields.Field(random.IntN(fields.NumField()))
	choices := values[field.Type()]
	if len(choices) == 0 {
		t.Fatalf("no value of type %s", field.Type())
	}
	field.Set(reflect.ValueOf(choices[random.IntN(len(choices))]))
}

func usual(n int, random *rand.Rand) *Record {
	return &Record{
		Kind: Change, Seq: uint64(n + 1), Time: time.UnixMilli(int64(1e12 + n)).UTC(), Path: fmt.Sprint(random.IntN(50), ".md"), Version: Version(fmt.Append(nil, n)),
		Writer: Writer{Actor: fmt.Sprint("agent:", random.IntN(3))}, Attribution: "exact", Size: random.Int64N(5000), ModTime: random.Int64(), Inode: random.Uint64(),
	}
}

func TestAPageGivesBackEveryField(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	records := make([]*Record, pageSize)
	for n := range records {
		records[n] = usual(n, random)
	}
	if p := condense(records); len(p.outlines) != 3 {
		t.Errorf("the changes of three writers have %d outlines", len(p.outlines))
	}
	for range 10 {
		for _, r := range records[1:] {
			if seq := r.Seq; random.IntN(3) == 0 {
				oddly(t, r, random)
				r.Seq = max(r.Seq, seq)
			}
		}
		p := condense(records)
		for n, want := range records {
			if got := p.at(n); !reflect.DeepEqual(got, want) || string(p.version(n, nil)) != want.Version {
				t.Fatalf("got  %+v\nwant %+v", got, want)
			}
		}
	}
}

func TestALongHistoryAnswersAsItWasTold(t *testing.T) {
	random, h := rand.New(rand.NewPCG(1, 1)), &History{memory: newMemory()}
	h.inUse = true
	var all []*Record
	for n := range keptWhole + 3*pageSize + 5 {
		r := usual(n, random)
		if n < pageSize {
			r.Kind, r.Path = Add, fmt.Sprint("snapshot/", n)
		}
		all = append(all, r)
		h.apply(r)
	}
	if pages := h.numbered.pages; len(pages) != 3 || pages[0].whole == nil || pages[1].whole != nil {
		t.Fatal("the pages are not a snapshot's and two condensed ones")
	}
	before, old := h.Newest(), all[pageSize+7]
	for _, n := range []int{3, pageSize + 7, len(all) - 1} {
		all[n] = new(*all[n])
		all[n].Writer, all[n].Attribution = Writer{Actor: "agent:other"}, "inferred"
		h.apply(&Record{Kind: kindCredit, About: all[n].Seq, Writer: all[n].Writer, Attribution: "inferred"})
	}
	if !slices.ContainsFunc(slices.Collect(before), func(r *Record) bool { return reflect.DeepEqual(r, old) }) {
		t.Error("a credit changed what a reader already had")
	}
	own := slices.DeleteFunc(slices.Clone(all), func(r *Record) bool { return r.Path != old.Path })
	backward, newest := slices.Collect(h.Backward(old.Path)), slices.Collect(h.Newest())
	slices.Reverse(backward)
	slices.Reverse(newest)
	credited := slices.Collect(h.BackwardIf(old.Path, func(r *Record) bool { return r.Actor == "agent:other" }))
	for name, pair := range map[string][2]any{
		"Numbered": {h.Numbered(), all}, "Newest": {newest, all}, "After": {h.After(old.Seq), all[old.Seq:]}, "Record": {h.Record(old.Seq), all[old.Seq-1]},
		"Timeline": {h.Timeline(old.Path), own}, "Backward": {backward, own}, "BackwardIf": {credited[len(credited)-1], all[old.Seq-1]},
		"Head": {h.Head("snapshot/3"), all[3]}, "Find": {h.Find(old.Path, old.Version[:9]), old.Version}, "Holds": {h.Holds(old.Version), true},
	} {
		if !reflect.DeepEqual(pair[0], pair[1]) {
			t.Errorf("%s differs", name)
		}
	}
}

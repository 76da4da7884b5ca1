import assert from "node:assert/strict";
import test from "node:test";
import { diff } from "../../static/editor/diff.js";
import { apply, between, cross, follow, followSpan } from "../../static/editor/edits.js";
import { enter, tab } from "../../static/editor/keys.js";
import { merge } from "../../static/editor/merge.js";
import { UndoStack } from "../../static/editor/undo.js";
import { awkwardText, boundaries, property, someEdits } from "./random.js";

const withCaret = (text, at) => text.slice(0, at) + "|" + text.slice(at);

test("merges, with the caret at |", () => {
  const clash = true;
  for (const [base, disk, buffer, want, clashes = false] of [
    ["one two three", "ONE two three", "one two three fo|", "ONE two three fo|"],
    ["a\n\nb\n", "new\n\na\n\nb\n", "a\n\n|b\n", "new\n\na\n\n|b\n"],
    ["a\n", "a\ntheirs\n", "a\n|", "a\ntheirs\n|"],
    ["a\n", "a\ntheirs\n", "a\nmi|", "a\ntheirs\nmi|"],
    ["a\nmi", "a\nmitheirs\n", "a\nmine|", "a\nmine| theirs\n"],
    ["a\nmi", "a\nmi\ntheirs\n", "a\nmine|", "a\nmine|\ntheirs\n"],
    ["a b\nc\n", "a b too\nc\n", "a b\n|\nc\n", "a b too\n|\nc\n"],
    ["- milk\n", "- eggs\n- milk!\n", "- |milk\n", "- eggs\n- |milk!\n"],
    ["a\n", "a\nthe very same words\n", "a\nthe very same words, and more|\n", "a\nthe very same words, and more|\n"],
    ["a 😀 b", "a 😁 b", "a 😀 b|!", "a 😁 b|!"],
    ["白い鯨が泳ぐ", "黒い鯨が泳ぐ", "白い鯨が速く|泳ぐ", "黒い鯨が速く|泳ぐ"],
    ['{\n  "a": 1\n}\n', '{\n  "a": 1,\n  "c": 3\n}\n', '{\n  "a": 1,\n  "b": 2|\n}\n', '{\n  "a": 1,\n  "b": 2|,\n  "c": 3\n}\n'],
    ["a b c d e", "a d e", "a b| e", "a |e"],
    ["a red car", "a green car", "a blue| car", "a blue| green car", clash],
    ["costs 10 now", "costs 101 now", "costs 100| now", "costs 100| 101 now", clash],
    ["a cafe b", "a cafes b", "a cafe\u0301| b", "a cafe\u0301| cafes b", clash],
    ["top\n\none\n\ntwo\n\nthree\n\nend\n", "top\n\nend\n", "top\n\none\n\ntwo and|\n\nthree\n\nend\n", "top\n\ntwo and|\n\nend\n", clash],
    ["top\none\nend\n", "top\nend\n", "top\nso |one\nend\n", "top\nso |one\nend\n", clash],
    ["top\none two\nend\n", "top\none 2\nend\n", "top\n|end\n", "top\none 2\n|end\n", clash],
    ["old\n", "", "old and new|\n", "old and new|\n", clash],
  ]) {
    const text = buffer.replace("|", "");
    const merged = merge(base, disk, text);
    assert.equal(withCaret(merged.text, follow(text, merged.edits, buffer.indexOf("|"))), want);
    assert.equal(merged.clashes.length > 0, clashes, want);
  }
});

test("a diff leads from one text to the other, in whole characters", () =>
  property((random) => {
    const before = awkwardText(random, 60);
    const after = apply(before, someEdits(random, before));
    const whole = new Set(boundaries(before));
    for (const edits of [diff(before, after), [between(before, after)], [between(before, after, random.pick(boundaries(after)))]]) assert.equal(apply(before, edits), after);
    for (const edit of diff(before, after)) assert.ok(whole.has(edit.from) && whole.has(edit.to), JSON.stringify({ before, edit }));
  }));

test("a long file whose every line changed still merges by word", () => {
  const base = Array.from({ length: 3000 }, (_, i) => `the old line ${i} is a new one\n`).join("");
  const type = (text) => text.replace("1500 is", "1500 surely is");
  const disk = base.replaceAll("old", "new");
  assert.deepEqual(merge(base, disk, type(base)).text, type(disk));
});

test("a merge has what either side added, once", () =>
  property((random) => {
    const base = awkwardText(random, 60);
    let count = 0;
    const side = () => apply(base, someEdits(random, base, () => (random.below(3) ? awkwardText(random, 2) + `w${count++}w` + awkwardText(random, 2) : "")));
    const [disk, buffer] = [side(), side()];
    const { text, edits, clashes } = merge(base, disk, buffer);
    const shown = JSON.stringify({ base, disk, buffer, text });
    assert.equal(apply(buffer, edits), text);
    assert.ok(text.isWellFormed?.() ?? true, shown);
    assert.ok(clashes.every(({ from, to }) => from < to && to <= text.length), shown);
    for (let i = 0; i < count; i++) assert.equal(text.split(`w${i}w`).length, 2, shown);
    for (const typed of buffer.matchAll(/w\d+w/g)) {
      const span = followSpan(buffer, edits, { from: typed.index, to: typed.index + typed[0].length });
      assert.equal(text.slice(span.from, span.to), typed[0], shown);
    }
    assert.equal(merge(base, disk, base).text, disk);
    assert.equal(merge(base, base, buffer).text, buffer);
  }));

test("crossed edits agree", () =>
  property((random) => {
    const text = awkwardText(random, 40);
    const [first, second] = [someEdits(random, text, () => random.pick(["", "X"])), someEdits(random, text, () => random.pick(["", "Y"]))];
    const [firstAfter, secondAfter] = cross(first, second);
    const both = apply(apply(text, first), secondAfter);
    assert.equal(apply(apply(text, second), firstAfter), both);
    assert.equal(both.replace(/[^XY]/g, "").length, [...first, ...second].filter((edit) => edit.text).length);
  }));

test("undo takes back all of one's own typing and none of another's, and redo returns it", () =>
  property((random) => {
    const start = "0123456789";
    const stack = new UndoStack();
    let [text, theirs] = [start, 0];
    for (let step = 0; step < 30; step++) {
      const from = random.below(text.length + 1);
      if (random.below(3)) {
        const edits = [{ from, to: Math.min(from + random.below(3), text.length), text: random.pick(["m", "mm"]) }];
        stack.record(text, edits, random.below(2) === 0);
        text = apply(text, edits);
      } else {
        const edits = [{ from, to: from, text: "T" }];
        stack.rebase(edits);
        [text, theirs] = [apply(text, edits), theirs + 1];
      }
    }
    const all = (direction) => {
      for (let edits; (edits = stack.take(direction, text)).length > 0; ) text = apply(text, edits);
      return text;
    };
    const end = text;
    assert.equal(all("undo").replaceAll("T", ""), start);
    assert.equal(text.length, start.length + theirs);
    assert.equal(all("redo"), end);
  }));

test("Enter and Tab", () => {
  const keys = { enter: (text, at) => [enter(text, at, true)], tab: (text, at) => tab(text, at, false), back: (text, at) => tab(text, at, true) };
  for (const [key, before, want] of [
    ["enter", "- a|", "- a\n- "],
    ["enter", "  9. a|", "  9. a\n  10. "],
    ["enter", "> - [x] a|b", "> - [x] a\n> - [ ] b"],
    ["enter", "- a\n- |\nb", "- a\n\nb"],
    ["enter", "|- a", "\n- a"],
    ["enter", "* * *|", "* * *\n"],
    ["enter", "```\n  - a|", "```\n  - a\n  "],
    ["tab", "1. a\n2. b|", "1. a\n   2. b"],
    ["tab", "a|b", "a  b"],
    ["tab", "\tx\n|a\n\nb\n|c", "\tx\n\ta\n\n\tb\nc"],
    ["back", "|    a\n b\nc|", "  a\nb\nc"],
  ]) {
    const text = before.replaceAll("|", "");
    const from = before.indexOf("|");
    assert.equal(apply(text, keys[key](text, { from, to: Math.max(from, before.lastIndexOf("|") - 1) })), want);
  }
});

import assert from "node:assert/strict";
import test from "node:test";
import { apply, follow } from "../../static/editor/edits.js";
import { Session } from "../../static/editor/session.js";
import { property } from "./random.js";

/** What editor_sync.go promises, for one file. */
class Server {
  locked = false;
  path = "a.md";

  constructor(text, autosave) {
    this.versions = [{ text }];
    this.autosave = autosave;
  }

  get text() {
    return this.versions.at(-1).text;
  }

  answer({ base, text }) {
    const reply = { path: this.path, autosave: this.autosave };
    let known = Number(base);
    if (text !== undefined && known === this.versions.length) {
      if (this.locked) reply.refusal = { code: "locked" };
      else this.versions.push({ text });
    }
    if (text !== undefined && this.versions[known]?.text === text) reply.saved = String(++known);
    reply.version = String(this.versions.length);
    if (known < this.versions.length) Object.assign(reply, { text: this.text, blind: this.versions.slice(known).some((version) => version.blind) });
    return reply;
  }
}

function open(text, autosave = true) {
  const server = new Server(text, autosave);
  const session = new Session({ path: server.path, version: "1", base: text, text, sent: null }, autosave);
  const settle = () => {
    for (let request; (request = session.next()); ) session.receive(server.answer(request));
  };
  return { server, session, settle };
}

// A person types numbered words, a letter at a time, while an agent adds words and lines anywhere.
// Requests are delayed, lost or answered to nobody, and the page is reloaded from what it last stored.
test("nothing is lost or doubled, and the caret stays, whatever the network does", () =>
  property((random) => {
    const start = "First line.\n\nSecond line, a longer one.\n\n- last\n";
    let { server, session } = open(start, random.below(4) > 0);
    let [caret, pending, request, reply] = [0, "", null, null];
    const [words, strays] = [[], []];
    const gaps = (text) => [...text.matchAll(/(?<=\.|\d[mt]) |\n/g)].map((gap) => gap.index);

    const key = () => {
      const { text } = session.state;
      if (!pending) {
        if (!words.some((word) => word[0] === "m") || random.below(4) === 0) caret = random.pick(gaps(text));
        words.push(`m${words.length}m`);
        pending = random.pick([" ", " ", "\n", "\n\n"]) + words.at(-1);
      }
      session.type(text.slice(0, caret) + pending[0] + text.slice(caret));
      [caret, pending] = [caret + 1, pending.slice(1)];
    };
    const agent = () => {
      const { text } = server;
      words.push(`t${words.length}t`);
      const at = random.pick(gaps(text));
      const added = text[at] === "\n" ? random.pick([" ", "\n", "\n\n"]) : " ";
      server.versions.push({ text: text.slice(0, at) + added + words.at(-1) + text.slice(at) });
    };
    const network = () => {
      if (reply) {
        const before = session.state.text;
        const edits = session.receive(reply)?.edits ?? [];
        assert.equal(apply(before, edits), session.state.text);
        assert.ok(!session.composing || edits.length === 0);
        caret = follow(before, edits, caret);
        [request, reply] = [null, null];
      } else if (request) reply = server.answer(request);
      else request = session.next();
    };
    const cut = () => {
      if (request && !reply) strays.push(request);
      [request, reply] = [null, null];
      session.fail();
    };
    const reload = () => {
      cut();
      session = new Session(JSON.parse(JSON.stringify(session.state)), server.autosave);
    };
    const rare = [
      cut,
      reload,
      () => strays.length && server.answer(strays.shift()),
      () => (server.locked = random.below(3) === 0),
      () => (server.path = `${words.length}.md`),
      () => session.moved(server.path),
      () => (session.composing = random.below(3) === 0),
      () => session.save(false),
    ];
    const actions = [key, key, key, network, network, network, network, agent, () => session.poke(), () => session.rest(), () => random.pick(rare)()];
    for (let step = 0; step < 150; step++) random.pick(actions)();

    while (pending) key();
    [server.locked, session.composing] = [false, false];
    for (let round = 0; round < 4; round++) {
      session.poke();
      session.save(false);
      do network();
      while (request);
    }
    assert.equal(session.unsaved, false);
    assert.equal(session.state.text, server.text);
    assert.equal(session.state.path, server.path);
    const added = /m\d+m|t\d+t/g;
    assert.deepEqual((server.text.match(added) ?? []).sort(), words.sort(), JSON.stringify(server.text));
    assert.equal(server.text.replace(added, "").replace(/\s/g, ""), start.replace(/\s/g, ""));
  }));

test("a save that arrives after its repeat was refused is not doubled", () => {
  const { server, session, settle } = open("a\n");
  session.type("a one\n");
  session.rest();
  const delayed = session.next();
  session.fail();
  server.locked = true;
  settle();
  session.type("a one two\n");
  server.locked = false;
  server.answer(delayed);
  session.rest();
  settle();
  assert.deepEqual([server.text, session.unsaved, session.refusal], ["a one two\n", false, null]);
});

test("an editor that is only looked at writes nothing", () => {
  const { server, session, settle } = open("a\n");
  server.versions.push({ text: "a\nb\n" });
  session.rest();
  session.save(false);
  settle();
  assert.equal(session.state.text, "a\nb\n");
  assert.equal(server.versions.length, 2);
});

test("a file that programs read is saved as it was when Save was pressed", () => {
  const { server, session, settle } = open("a: 1\n\nb: 2\n", false);
  session.type("a: 5\n\nb: 2\n");
  session.rest();
  settle();
  assert.equal(server.versions.length, 1);
  session.save(false);
  session.type("a: 5\nhalf\n\nb: 2\n");
  server.versions.push({ text: "a: 1\n\nb: 3\n" });
  settle();
  assert.equal(server.text, "a: 5\n\nb: 3\n");

  session.type("a: 5\n\nb: 4\n");
  session.save(false);
  server.versions.push({ text: "a: 5\n\nb: 6\n" });
  settle();
  assert.deepEqual([server.text, session.state.text], ["a: 5\n\nb: 6\n", "a: 5\n\nb: 4 6\n"]);
});

test("saves that a program wrote over unawares come back, and those removed on purpose do not", () => {
  for (const blind of [true, false]) {
    const { server, session, settle } = open("one\n\ntwo\n");
    for (const text of ["one typed\n\ntwo\n", "one typed on\n\ntwo\n"]) {
      session.type(text);
      session.rest();
      settle();
    }
    server.versions.push({ text: "one\n\n2\n", blind });
    session.poke();
    settle();
    assert.equal(session.state.text, blind ? "one typed on\n\n2\n" : "one\n\n2\n");
  }
});

test("a deleted file comes back only when asked", () => {
  const { session } = open("a\n");
  session.type("ab\n");
  session.rest();
  session.next();
  session.receive({ path: "a.md", version: "", autosave: true });
  session.rest();
  assert.equal(session.next(), null);
  session.save(false);
  assert.deepEqual(session.next(), { path: "a.md", base: "", text: "ab\n", force: false });
});

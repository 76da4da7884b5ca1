"""Has a released binary make a workspace and its state, and packs them with its answers.

    python3 make.py RELEASED_BINARY

It writes N.tar.gz beside itself, for that binary's state format. Such an archive is made once, and never again.
"""

import glob
import json
import os
import shutil
import subprocess
import sys
import tarfile
import time
import urllib.error
import urllib.request

TOP = "/tmp/tandem-format"  # the state names its folder, so this is nobody's own path
NOTES = TOP + "/notes"
ENV = {"PATH": TOP + "/bin:/usr/bin:/bin", "HOME": TOP + "/home", "TANDEM_STATE_DIR": TOP + "/state", "GIT_CONFIG_NOSYSTEM": "1", "TZ": "UTC"}
SETTINGS = """git: {commit: auto, quiet: 1h}
provenance: {restamp_after: 1000h}
expire_after: never
rules: [{path: profile.md, policy: review}]
"""
PLAN = "Sail on Monday.\n\nPack rope.\n\nBe back by dark.\n"


def tandem(*args, actor="user", stdin="", code=0):
    done = subprocess.run(["tandem", "--as", actor, "--json", *args], input=stdin, env=ENV, cwd=NOTES, capture_output=True, text=True)
    assert done.returncode == code, (args, done.stdout, done.stderr)
    return json.loads(done.stdout)


def save(name, content):
    """A plain write, which Tandem has recorded by the time that this returns."""
    os.makedirs(os.path.dirname(f"{NOTES}/{name}"), exist_ok=True)
    with open(f"{NOTES}/{name}", "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    if os.path.exists(TOP + "/state"):
        tandem("status", "--wait")


def hook(event, tool, use, **tool_input):
    payload = {"hook_event_name": event, "session_id": "s1", "cwd": NOTES, "tool_name": tool, "tool_input": tool_input, "tool_use_id": use}
    subprocess.run(["tandem", "hook", "claude"], input=json.dumps(payload), env=ENV, cwd=NOTES, capture_output=True, text=True, check=True)


def git(*args):
    subprocess.run(["git", *args], env=ENV, cwd=NOTES, check=True)


class Daemon(urllib.request.HTTPRedirectHandler):
    def __enter__(self):
        self.process = subprocess.Popen(["tandem", "serve", "--json", "--addr", "127.0.0.1:0"], env=ENV, cwd=NOTES, stdout=subprocess.PIPE)
        started = json.loads(self.process.stdout.readline())
        self.url, self.token = started["url"], started["token"]
        tandem("status", "--wait")
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()

    def redirect_request(self, *_):
        return None

    def fetch(self, route, body=None):
        request = urllib.request.Request(self.url + route, body, {"Authorization": "Bearer " + self.token})
        try:
            return urllib.request.build_opener(self, urllib.request.ProxyHandler({})).open(request)
        except urllib.error.HTTPError as response:
            return response


def first_files():
    save("tandem.yaml", SETTINGS + "ephemeral: [logs/, scratch/]\n")
    save("context.md", "# Context\n")
    save("plan.txt", PLAN)
    save("profile.md", "Likes short answers.\n")
    save("books/tides/notes.md", "---\ntitle: Tides # as printed\n---\nHigh water comes twice a day.\n")
    save("odd/é and space.txt", "Café\r\n".encode("utf-16"))
    save("odd/image.bin", bytes(range(256)))
    save("odd/empty", "")
    save("odd/run.sh", "#!/bin/sh\n")
    os.chmod(NOTES + "/odd/run.sh", 0o755)
    save("scratch/kept.txt", "Left out at first.\n")
    git("init", "-q", "--template=", "-b", "main")
    git("init", "-q", "--template=", "--bare", "../remote")
    git("remote", "add", "origin", "../remote")
    tandem("status", "--wait")
    tandem("trust")
    tandem("sync")


def forgetting():
    tandem("write", "old.txt", stdin="A version that is pruned.\n")
    tandem("write", "old.txt", stdin="The one that stays.\n")
    time.sleep(2)
    tandem("history", "prune", "--older-than", "1s")
    tandem("write", "mistake.txt", stdin="Not for history.\n")
    tandem("write", "mistake.txt", stdin="Harmless now.\n")
    tandem("history", "purge", "mistake.txt")
    save("tandem.yaml", SETTINGS + "ephemeral: [logs/]\n")
    tandem("write", "logs/run.txt", actor="scout", stdin="Never stored.\n")


def deltas():
    packs = TOP + "/state/*/history.git/objects/pack/*.pack"
    with Daemon() as daemon:
        for day in range(70):
            body = {"path": "log.txt", "content": f"Day {day}: fair wind, and nothing else to report.\n"}
            assert daemon.fetch("/api/ops/append", json.dumps(body).encode()).status == 200
        while not glob.glob(packs):
            time.sleep(0.1)


def changes():
    tandem("write", "draft.md", "--session", "s1", actor="scout", stdin="A first line.\n")
    tandem("append", "draft.md", actor="user:owner", stdin="A second line.\n")
    tandem("mv", "draft.md", "final.md")
    tandem("mv", "books/tides", "books/tide_tables", actor="mover")
    tandem("edit", "final.md", "--old", "first", "--new", "wrong", actor="mover")
    tandem("undo", "--actor", "mover")
    tandem("write", "gone.txt", stdin="Deleted for good.\n")
    tandem("rm", "gone.txt")
    tandem("rm", "odd/image.bin")
    tandem("restore", "odd/image.bin")
    tandem("write", "new.txt", stdin="It takes another's place.\n")
    os.rename(NOTES + "/new.txt", NOTES + "/old.txt")
    tandem("status", "--wait")
    with open(NOTES + "/late.txt", "w") as file:
        file.write("Found a while after it was saved.\n")
    time.sleep(1.5)
    tandem("status", "--wait")
    tandem("rm", "late.txt", actor="remover")
    tandem("undo", "--actor", "remover")
    tandem("comment", "add", "books/tides/notes.md", "Twice everywhere?", "--quote", "twice", actor="scout")


def bases():
    tandem("read", "plan.txt", actor="reader")
    tandem("read", "plan.txt", "--lines", "1-1", actor="skimmer")
    tandem("read", "plan.txt", actor="merger")
    save("plan.txt", PLAN.replace("Monday", "Friday"))
    assert tandem("write", "plan.txt", actor="merger", stdin=PLAN.replace("rope", "maps"))["status"] == "merged"
    tandem("write", "plan.txt", actor="stranger", stdin="Refused.\n", code=3)


def conflicts():
    for name in ("settled.txt", "clash.txt"):
        tandem("write", name, actor="scout", stdin="Go on Monday.\n")
        save(name, "Go on Tuesday.\n")
        held = tandem("write", name, actor="scout", stdin="Go on Friday.\n", code=3)
        if name == "settled.txt":
            tandem("resolve", held["error"]["id"], "--take", "incoming")
    tandem("write", "doomed.txt", actor="scout", stdin="Nobody needs this.\n")
    save("doomed.txt", "Somebody does.\n")
    tandem("rm", "doomed.txt", actor="scout", code=3)
    tandem("append", "profile.md", actor="scout", stdin="Likes long ones too.\n")
    save("buffer.txt", "An open buffer.\n")
    tandem("append", "buffer.txt", actor="scout", stdin="\nThe tide turns at six, so the boat must be loaded by five.\n")
    save("buffer.txt", "A title.\n\nAn open buffer.\n")
    save("twice.txt", "Here it is red.\n")
    save("twice.sync-conflict-20260102-150405-ABCDEFG.txt", "There it is blue.\n")
    assert {c["kind"] for c in tandem("conflicts")["conflicts"]} == {"edit", "delete", "proposal", "overwrite", "sync"}


def agents():
    save(".mcp.json", '{"mcpServers": {}}\n')
    tandem("connect", "claude")
    with Daemon():
        hook("PreToolUse", "Write", "t1", file_path=NOTES + "/tool.txt", content="By a tool.\n")
        save("tool.txt", "By a tool.\n")
        hook("PostToolUse", "Write", "t1", file_path=NOTES + "/tool.txt", content="By a tool.\n")
        hook("PreToolUse", "Bash", "t2", command="echo 'By a shell.' >> tool.txt")
        save("tool.txt", "By a tool.\nBy a shell.\n")
        hook("PostToolUse", "Bash", "t2", command="echo 'By a shell.' >> tool.txt")
        hook("PreToolUse", "Bash", "t3", command="./generate generated.txt")
        save("generated.txt", "Credited to the person, since the command never reports back.\n")
        hook("Stop", "", "")
    hook("PreToolUse", "Write", "t4", file_path=NOTES + "/pending.txt", content="Never written.\n")
    tandem("lock", "odd", actor="scout")
    tandem("unlock", "odd", actor="scout")
    tandem("lock", "books", "--for", "24h", actor="scout")


def answers():
    tandem("changes", actor="reader")
    facts = {"cursor": tandem("status")["cursor"], "answers": []}
    tandem("write", "last.txt", stdin="After the cursor, and after the last look.\n")
    for name, key in (("plan.txt", "share"), ("old.txt", "revoked_share")):
        facts[key] = "/share/" + tandem("share", name)["url"].rsplit("/", 1)[1]
    tandem("unshare", "old.txt")
    with Daemon() as daemon:

        def ask(operation, **arguments):
            reply = json.load(daemon.fetch("/api/ops/" + operation, json.dumps(arguments).encode()))
            facts["answers"].append({"operation": operation, "arguments": arguments, "reply": reply})
            return reply

        facts["token"] = daemon.token
        facts["login"] = daemon.fetch("/?token=" + daemon.token).headers["Set-Cookie"].split(";")[0].split("=")[1]
        ask("log", audit=True)
        ask("comment/list")
        versions = {(c["path"], c.get("version")) for c in ask("log")["changes"]}
        versions |= {(c["path"], c[side]) for c in ask("conflicts")["conflicts"] for side in ("base", "current", "incoming")}
        for path, version in sorted(v for v in versions if v[1]):
            ask("read", path=path, version=version, raw=True, peek=True)
        for path in sorted({path for path, _ in versions}):
            ask("log", path=path)
            ask("blame", path=path)
    with open(TOP + "/facts.json", "w") as file:
        json.dump(facts, file, indent=1)


def nobodys(entry):
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


os.makedirs(TOP)  # it fails rather than take over what is there
try:
    for directory in ("bin", "home", "notes"):
        os.mkdir(f"{TOP}/{directory}")
    shutil.copy(sys.argv[1], TOP + "/bin/tandem")
    for step in (first_files, forgetting, deltas, changes, bases, conflicts, agents, answers):
        step()
    with tarfile.open(os.path.join(os.path.dirname(__file__), f"{tandem('version')['state_format']}.tar.gz"), "x:gz") as archive:
        archive.add(NOTES, "notes", filter=nobodys)
        archive.add(glob.glob(TOP + "/state/*")[0], "state", filter=nobodys)
        archive.add(TOP + "/facts.json", "facts.json", filter=nobodys)
finally:
    shutil.rmtree(TOP)

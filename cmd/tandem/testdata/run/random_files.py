"""Makes seeded file operations in the current directory, and prints each with its result: SEED COUNT."""
import errno
import hashlib
import os
import random
import stat
import sys

rand = random.Random(int(sys.argv[1]))
os.umask(rand.choice([0o022, 0o002, 0o077]))

# The test's tandem.yaml ignores *.o and build/.
DIRS = ["d", "e", "d/e", "build"]
FILES = ["a.md", "b.md", "c.txt", "x.bin", "a.md~", "a.md.bak", "c.txt.orig", "a.tmp.md", "temp.txt", "y.o", "sedAb12Cd", ".a.md.swp"]
# Fewer names make more operations meet.
files = rand.sample(FILES, rand.randint(3, 7)) + ["a.md"]
descriptors = []


def name():
    if rand.random() < 0.06:
        return rand.choice(DIRS)
    return (rand.choice(DIRS) + "/" if rand.random() < 0.25 else "") + rand.choice(files)


def data():
    lines = "".join(f"line {rand.randrange(1000)}\n" for _ in range(rand.choice([1, 1, 2, 5, 900]))).encode()
    return rand.choice([lines, lines, lines[:-1], b"---\ntitle: A\n---\n" + lines, rand.randbytes(rand.randrange(300)) + b"\0"])


def digest(content):
    return len(content), content[:40], hashlib.sha1(content).hexdigest()[:8]


def described(st):
    return (stat.filemode(st.st_mode),) + (() if stat.S_ISDIR(st.st_mode) else (st.st_size, min(st.st_nlink, 1)))


def put(path, flags, mode, content):
    fd = os.open(path, flags, mode)
    try:
        return os.write(fd, content), described(os.fstat(fd))
    finally:
        os.close(fd)


def get(path):
    with open(path, "rb") as file:
        return digest(file.read())


def hold(path, flags, mode):
    descriptors.append(os.open(path, flags, mode))


def rename(old, new):
    # The notes in a directory that comes to be ignored show their stamps.
    if "build" in new and os.path.isdir(old) and any(n.endswith(".md") for _, _, names in os.walk(old) for n in names):
        return "left out"
    return os.rename(old, new)


def mode():
    return rand.choice([0o666, 0o666, 0o600, 0o755, 0o444])


def on_name():
    creates = os.O_WRONLY | os.O_CREAT
    access = rand.choice([os.O_RDONLY, os.O_RDWR, os.O_RDWR | os.O_CREAT, os.O_RDWR | os.O_CREAT | os.O_EXCL, creates | os.O_TRUNC, creates | os.O_APPEND])
    return rand.choices(*zip(
        (("put", put, name(), creates | rand.choice([os.O_TRUNC, os.O_TRUNC, os.O_APPEND, os.O_EXCL, 0]), mode(), data()), 8),
        (("hold", hold, name(), access, mode()), 5 if len(descriptors) < 4 else 0),
        (("get", get, name()), 6),
        (("lstat", lambda path: described(os.lstat(path)), name()), 3),
        (("access", os.access, name(), rand.choice([os.R_OK, os.W_OK, os.X_OK])), 1),
        (("truncate", os.truncate, name(), rand.choice([0, 3, 20, 5000])), 2),
        (("rename", rename, name(), name()), 10),
        (("rename", rename, rand.choice(DIRS), rand.choice(DIRS)), 2),
        (("unlink", os.unlink, name()), 3),
        (("mkdir", os.mkdir, rand.choice(DIRS + [name()])), 3),
        (("rmdir", os.rmdir, rand.choice(DIRS + [name()])), 2),
        (("chmod", lambda path, mode: os.chmod(path, mode | 0o700 * os.path.isdir(path)), name(), mode()), 2),
        (("symlink", os.symlink, name(), name()), 1),
        (("readlink", os.readlink, name()), 1),
        (("list", lambda path: sorted(os.listdir(path)), rand.choice([".", "."] + DIRS)), 3),
    ))[0]


def on_descriptor():
    label, call, *args = rand.choice([
        ("write", os.write, data()),
        ("write", os.write, data()),
        ("pwrite", os.pwrite, data(), rand.choice([0, 2, 30, 3000])),
        ("pread", lambda fd, offset: digest(os.pread(fd, 1 << 20, offset)), rand.choice([0, 0, 10])),
        ("fstat", lambda fd: described(os.fstat(fd))),
        ("ftruncate", os.ftruncate, rand.choice([0, 7, 100])),
        ("fchmod", lambda fd, mode: os.fchmod(fd, mode | 0o700 * stat.S_ISDIR(os.fstat(fd).st_mode)), mode()),
        ("fsync", os.fsync),
        ("close a copy", lambda fd: os.close(os.dup(fd))),
        ("close", lambda fd: descriptors.remove(fd) or os.close(fd)),
        ("close", lambda fd: descriptors.remove(fd) or os.close(fd)),
    ])
    return label, lambda i, *rest: call(descriptors[i], *rest), rand.randrange(len(descriptors)), *args


for _ in range(int(sys.argv[2])):
    label, call, *args = on_descriptor() if descriptors and rand.random() < 0.35 else on_name()
    try:
        result = call(*args)
    except OSError as error:
        result = errno.errorcode[error.errno]
    print(label, *(digest(arg) if isinstance(arg, bytes) else arg for arg in args), "=>", result, flush=True)

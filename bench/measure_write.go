package main

import "time"

const writesPerRun = 100

func (b *bench) write() []row {
	var d *daemon
	paths, err := workFiles(b.whole, 1)
	if err == nil {
		d, err = b.serve(b.whole, false)
	}
	if err == nil {
		defer d.stop()
		err = d.settle()
	}
	tandem := unless(err, nil)
	if err == nil {
		tandem = d.writeProbe(paths[0])
	}
	peer, stop := b.filesystemProbe()
	defer stop()
	b.alternate(writesPerRun, tandem, peer) // Node compiles as it runs
	s := b.alternate(b.runs*writesPerRun, tandem, peer)
	return []row{versus("Checked, versioned, durable write", "ms", s[0].figure(0), "server-filesystem, `write_file`", s[1].figure(0), must(2), aim(1))}
}

// writeProbe reads the file first, as a checked write requires.
func (d *daemon) writeProbe(path string) probe {
	return unless(d.read(path), timedWrite(d.write, path))
}

// filesystemProbe writes outside the measured folder, where Tandem would record each write.
func (b *bench) filesystemProbe() (run probe, stop func()) {
	var server *filesystemServer
	dir := b.freshDir()
	paths, err := workFiles(dir, 1)
	if err == nil {
		err = b.peers.filesystem.missing()
	}
	if err == nil {
		server, err = b.startFilesystemServer(dir)
	}
	if err != nil {
		return unless(err, nil), func() {}
	}
	return timedWrite(server.write, paths[0]), server.stop
}

func timedWrite(write func(path string, content []byte) error, path string) probe {
	return func() (sample, error) {
		content := freshNote()
		began := time.Now()
		err := write(path, content)
		return sample{since(began)}, err
	}
}

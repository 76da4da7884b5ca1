package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"
)

// eraseLine clears the progress line before anything else is written over it.
const eraseLine = "\r\x1b[K"

// lineLogger writes a record as one plain sentence, followed by its values.
type lineLogger struct {
	out    io.Writer
	prefix string
	dated  bool
	attrs  []slog.Attr
}

func (a *app) logger(dated bool) *slog.Logger {
	_, datesItself := a.stderr.(*daemonLog)
	handler := lineLogger{out: a.stderr, dated: dated && !datesItself}
	if a.onTerminal() {
		handler.prefix = eraseLine
	}
	return slog.New(handler)
}

func (a *app) onTerminal() bool { return isTerminal(a.stderr) }

func (lineLogger) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }

func (l lineLogger) WithAttrs(attrs []slog.Attr) slog.Handler {
	l.attrs = append(attrs[:len(attrs):len(attrs)], l.attrs...)
	return l
}

func (l lineLogger) WithGroup(string) slog.Handler { return l }

func (l lineLogger) Handle(_ context.Context, record slog.Record) error {
	var line strings.Builder
	if l.dated {
		line.WriteString(record.Time.Format(time.TimeOnly) + " ")
	}
	if record.Level >= slog.LevelWarn {
		line.WriteString("warning: ")
	}
	line.WriteString(record.Message)
	record.AddAttrs(l.attrs...)
	for attr := range record.Attrs {
		line.WriteString(": " + attr.Value.String())
	}
	_, err := fmt.Fprintln(l.out, l.prefix+inert(line.String()))
	return err
}

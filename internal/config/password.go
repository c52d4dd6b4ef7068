package config

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"

	"repoproxy/internal/config/plaintext"
	"repoproxy/internal/platform"
)

// PasswordFile is an upstream's password_file, for reading it again.
type PasswordFile string

// Password returns what the file holds now.
func (f PasswordFile) Password(context.Context) (string, error) {
	text, err := readText(string(f))
	if err != nil {
		return "", fmt.Errorf("password_file cannot be read: %w", err)
	}
	return onlyLine(text, "password_file", "password")
}

const (
	commandLimit = 30 * time.Second
	// maxOutput is far above CodeArtifact's tokens, of about 2 kB.
	maxOutput = 64 << 10
)

// Command is an upstream's password_command. The zero value is none.
type Command struct {
	// Arguments is a line for the shell, if InShell, and otherwise a program with its arguments.
	Arguments []Secret
	InShell   bool
	// Dir is that of the configuration file, or empty.
	Dir string
}

// IsSet reports whether there is a command.
func (c Command) IsSet() bool { return len(c.Arguments) > 0 }

func (l *loader) decodeCommand(at setting, c *Command) error {
	items := at.items
	if at.kind == mappingNode {
		return at.errorf("expected a command line in quotes, or a list of a program and its arguments")
	} else if c.InShell = at.kind == scalarNode; c.InShell {
		items = []*node{at.node}
	}
	for i, item := range items {
		text, err := l.textOf(item)
		switch {
		case err != nil:
			return at.errorf("%v", err)
		case item.kind != scalarNode:
			return at.errorf("item %d is no text; put it in quotes", i+1)
		case i == 0 && strings.TrimSpace(text) == "":
			return nil
		}
		c.Arguments, c.Dir = append(c.Arguments, Secret(text)), at.dir
	}
	return nil
}

// Password runs the command. Its errors hold neither the command nor anything that it
// printed, since either may have a secret in it.
func (c Command) Password(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandLimit)
	defer cancel()
	var words []string
	for _, argument := range c.Arguments {
		words = append(words, argument.Reveal())
	}
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	if c.InShell {
		command = platform.ShellCommand(ctx, words[0])
	}
	output := &boundedBuffer{}
	command.Dir, command.Stdout, command.WaitDelay = c.Dir, output, time.Second
	err := command.Run()
	exit, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case ctx.Err() != nil:
		return "", fmt.Errorf("password_command did not end within %s", commandLimit)
	case output.overflowed:
		return "", fmt.Errorf("password_command printed more than %d KiB", maxOutput>>10)
	case exited:
		return "", fmt.Errorf("password_command failed with %s; run it by hand to see why", exit.ProcessState)
	case err != nil && !errors.Is(err, exec.ErrWaitDelay) && c.InShell:
		return "", errors.New("password_command could not be started; where there is no shell, write it as a list")
	case err != nil && !errors.Is(err, exec.ErrWaitDelay): // that is a helper which it has left running
		return "", errors.New("password_command could not be started; its first item must name a program")
	}
	text, err := plaintext.Decode(output.text)
	if err != nil {
		return "", fmt.Errorf("the output of password_command: %w", err)
	}
	return onlyLine(text, "the output of password_command", "password")
}

type boundedBuffer struct {
	text       []byte
	overflowed bool
}

func (b *boundedBuffer) Write(p []byte) (int, error) {
	if b.overflowed = len(b.text)+len(p) > maxOutput; b.overflowed {
		return 0, io.ErrShortWrite
	}
	b.text = append(b.text, p...)
	return len(p), nil
}

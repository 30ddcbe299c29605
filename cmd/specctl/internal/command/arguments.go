package command

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"

	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/render"
)

// An Argument is an input that has not been opened yet.
type Argument struct {
	Name   string
	inline *string
}

// Arguments returns the paths, then the --hex inputs; or standard input if there are none.
func (e *Env) Arguments(paths []string) ([]Argument, error) {
	var all []Argument
	for _, path := range paths {
		all = append(all, Argument{Name: path})
		e.Protect(path) // an input that is read later must not be overwritten meanwhile
	}
	for i := range e.Flags.hex {
		all = append(all, Argument{Name: fmt.Sprintf("hex#%d", i+1), inline: &e.Flags.hex[i]})
	}
	switch {
	case len(all) > 0:
		return all, nil
	case e.InIsTerminal:
		return nil, errNothingToDo
	default:
		return []Argument{{Name: "-"}}, nil
	}
}

// fileOf returns the file or folder behind a name, which may have an offset or be that of a member.
func fileOf(name string) string {
	if _, err := os.Lstat(name); err == nil {
		return name
	}
	path, _, _ := input.SplitOffset(name)
	if outer, found := container.OuterFile(path); found {
		return fileOf(outer)
	}
	return path
}

// Protect keeps a file that is read from being overwritten.
func (e *Env) Protect(name string) {
	if info, err := os.Stat(fileOf(name)); err == nil {
		e.read = append(e.read, info)
	}
}

// TakeStdin claims standard input, which can be read only once.
func (e *Env) TakeStdin() error {
	if e.stdinTaken {
		return errors.New("standard input can be read only once")
	}
	e.stdinTaken = true
	if file, ok := e.In.(*os.File); ok {
		if info, err := file.Stat(); err == nil {
			e.read = append(e.read, info)
		}
	}
	return nil
}

// claim notes that an argument is about to be read.
func (e *Env) claim(name string) error {
	e.checkOffset(name)
	if fileOf(name) == "-" {
		return e.TakeStdin()
	}
	e.Protect(name)
	return nil
}

// Open opens one file as it is, for a command that must not have it unpacked.
func (e *Env) Open(path string) (*input.Input, error) {
	if err := e.claim(path); err != nil {
		return nil, err
	}
	return input.Open(path, e.In)
}

// Unpack lists the files and members of an argument.
func (e *Env) Unpack(arg Argument, containers container.Walker) iter.Seq[formats.Part] {
	containers.Stdin, containers.Parents = e.In, e.Flags.Parents
	containers.Skip = e.hasWritten
	containers.Digest = containers.Digest || e.Prints(render.HTML)
	if arg.inline != nil {
		return containers.Input(input.Inline(arg.Name, *arg.inline))
	}
	if err := e.claim(arg.Name); err != nil {
		return slices.Values([]formats.Part{{Fate: container.Failed, Source: arg.Name, Err: err}})
	}
	return containers.Path(arg.Name)
}

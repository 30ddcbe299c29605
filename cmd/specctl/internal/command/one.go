package command

import (
	"errors"
	"fmt"
	"slices"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
)

// OneFile gives use the file that an argument is, or the only wanted one in it. Nothing may be lost
// there, since that might have been the one that was meant.
func (e *Env) OneFile(arg Argument, walker *formats.Walker, use func(File) error) error {
	if err := checkWanted(walker); err != nil {
		return err
	}
	part, err := e.only(arg, walker.Containers(), walker.Identify)
	if err != nil {
		return err
	}
	defer part.Input.Close()
	return About(part.Source, use(File{Part: part, env: e, walker: walker}))
}

// OneInput returns the file that an argument is, unpacked; or its only member; or the only one that starts as wanted.
// The caller closes it.
func (e *Env) OneInput(arg Argument, starts func(head []byte) bool) (*input.Input, error) {
	var other *input.Input // the only member, which is meant however it starts
	members := 0
	containers := e.Walker().Containers()
	containers.Values = nil
	part, err := e.only(arg, containers, func(part formats.Part) formats.Part {
		if part.Fate != container.Decoded || !part.Member {
			return part
		}
		members++
		head, _, err := part.Input.Head()
		if err != nil && !errors.Is(err, input.ErrEmpty) {
			return container.Trouble(part.Input, err)
		} else if starts(head) {
			return part
		}
		if members == 1 {
			other = part.Input
			other.Keep()
		}
		part = container.Of(part.Input, container.PassedOver)
		part.What = "another kind of file"
		return part
	})
	if errors.Is(err, errNoneWanted) && members == 1 {
		return other, nil
	}
	if other != nil {
		other.Close()
	}
	return part.Input, err
}

var errNoneWanted = errors.New("it holds nothing that this command reads; 'specctl scan' says what is there")

// only returns the one part of an argument that judge leaves to be decoded, and keeps its input open.
func (e *Env) only(
	arg Argument, containers container.Walker, judge func(formats.Part) formats.Part,
) (formats.Part, error) {
	var first formats.Part
	var choices []string
	var err error
	before := e.ledger.Counts()
	for part := range e.Unpack(arg, containers) {
		part = judge(part)
		if part.Fate == container.PassedOver && part.Member {
			e.ledger.Enter(part)
			continue
		}
		if err = About(part.Source, whyNotWhole(part)); err != nil {
			break
		}
		choices = append(choices, Labelled(part.Source, part.Input.Label))
		if len(choices) == 1 {
			first = part
			first.Input.Keep()
		}
	}
	switch {
	case err == nil && len(choices) == 1:
		e.mentionPassedOver(arg, e.ledger.Counts().Since(before))
		return first, nil
	case err == nil && len(choices) == 0:
		err = About(arg.Name, errNoneWanted)
	case err == nil:
		err = fmt.Errorf("%s: it holds %d files that could be meant; choose one of %s", arg.Name, len(choices),
			Choices(choices))
	}
	if first.Input != nil {
		first.Input.Close()
	}
	return formats.Part{}, err
}

// whyNotWhole returns nil for a file that can be read, and that its container vouches for.
func whyNotWhole(part formats.Part) error {
	if part.Fate != container.Decoded {
		return part.Cause()
	}
	if i := slices.IndexFunc(part.Input.Findings, container.MarksUnchecked); i >= 0 {
		return errors.New(part.Input.Findings[i].Message)
	}
	return nil
}

// Labelled returns a source with the label that its text gives it, if any.
func Labelled(source, label string) string {
	if label == "" {
		return source
	}
	return source + " (" + label + ")"
}

// Choices lists sources for a user to choose from.
func Choices(sources []string) string { return show.Few(sources, 20, " ") }

// Sole returns the value of a file that is a single document.
func Sole[T any](f File) (value T, err error) {
	for part := range f.Parts() {
		if part.Fate != container.Decoded {
			return value, part.Cause()
		}
		value = part.Value.(T)
	}
	return value, nil
}

// Package knowledgeio holds what the knowledge and replica commands share: loading a knowledge from
// either serialization, writing one, and reading the IDs that users type.
package knowledgeio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

// The names of the two serializations.
const (
	Binary = "fsvca"
	XML    = "xssk"
)

var (
	ruleChosen = wire.NewRule("knowledge.chosen", wire.Note, "specctl",
		"A store holds several knowledges, and the one that contains all the others is used.")
	ruleForgotten = wire.NewRule("knowledge.forgotten", wire.Note, "specctl",
		"A `forgottenKnowledge` is compared, merged or converted as ordinary knowledge.")
)

// A Loaded is a sound knowledge, from either serialization.
type Loaded struct {
	// Knowledge is nil for a NULL, which only [Stores] gives.
	*knowledge.Knowledge
	// Forgotten is the forgotten knowledge in its row, if any.
	Forgotten *knowledge.Knowledge
	Source    string
	// Label is what the text around it calls it.
	Label    string
	Findings []wire.Finding
	// role names an XML knowledge's element and its parent.
	role   string
	offset int64
	line   int
	// input is the file that it lies in, and column the heading that it stands under there, if any.
	input, column string
	isCarved      bool
}

// Note returns a finding about the knowledge as a whole.
func (k Loaded) Note(rule *wire.Rule, format string, args ...any) wire.Finding {
	f := rule.At(k.offset, 0, format, args...)
	f.Line = k.line
	return f
}

// A List is the knowledges that a command works on.
type List []Loaded

// Source names a result that draws on them all.
func (l List) Source() string {
	return show.Sources(show.Each(l, func(k Loaded) string { return k.Source })...)
}

// Findings returns theirs, each with its source.
func (l List) Findings() (findings []wire.Finding) {
	for _, k := range l {
		findings = append(findings, wire.From(k.Source, k.Findings)...)
	}
	return findings
}

// OneEach loads one knowledge from each argument. All must be sound, since an answer without one would be wrong.
func OneEach(env *command.Env, paths []string) (all List, err error) {
	args, err := env.Arguments(paths)
	if err != nil {
		return nil, err
	}
	for _, arg := range args {
		if err := env.OneFile(arg, walker(env), all.adder(env)); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Forgotten loads a knowledge that is meant as forgotten knowledge.
func Forgotten(env *command.Env, path string) (Loaded, error) {
	var all List
	if err := env.OneFile(command.Argument{Name: path}, walker(env), all.adder(env)); err != nil {
		return Loaded{}, err
	}
	k := all[0]
	k.Findings = slices.DeleteFunc(k.Findings, func(f wire.Finding) bool { return f.Rule == ruleForgotten.Name })
	return k, nil
}

func walker(env *command.Env) *formats.Walker {
	w := env.Walker(Binary, XML)
	w.Databases = true
	return w
}

// All loads one knowledge from each file under the paths, for a command that gathers.
func All(env *command.Env, paths []string) (List, error) {
	args, err := env.Arguments(paths)
	if err != nil {
		return nil, err
	}
	return gather(env, args, walker(env))
}

// Stores is [All] for some arguments, and also gives the rows that have NULL for their knowledge.
func Stores(env *command.Env, args ...command.Argument) (List, error) {
	w := walker(env)
	w.Nulls = true
	return gather(env, args, w)
}

func gather(env *command.Env, args []command.Argument, w *formats.Walker) (all List, err error) {
	if err := env.EachFileOf(args, w, all.adder(env)); err != nil {
		return nil, err
	} else if !env.Ledger().Comparable() {
		return nil, errors.New("an input could not be read, so any result could be wrong")
	} else if len(all) == 0 {
		return nil, fmt.Errorf("%s: it holds nothing that this command reads", args[0].Name)
	}
	return all.joinRows().withoutStaleCopies(), nil
}

// adder returns a function that loads a file into the list.
func (l *List) adder(env *command.Env) func(command.File) error {
	return func(file command.File) error {
		k, err := load(env, file)
		if err != nil {
			return err
		}
		k.input = cmp.Or(file.Input.Text, file.Input.Name)
		k.column, k.isCarved = file.Input.Column, file.Input.Carved
		*l = append(*l, k)
		return nil
	}
}

// load returns the one knowledge that a file stands for.
func load(env *command.Env, file command.File) (Loaded, error) {
	if file.Reason == container.ReasonNull {
		return Loaded{Source: file.Source, Label: file.Input.Label}, nil
	}
	var found List
	var remnants []wire.Finding
	for part := range file.Parts() {
		if part.Reason == container.ReasonInside {
			remnants = append(remnants, part.Findings...)
			continue
		}
		k, err := fromPart(env, part)
		if err != nil {
			env.Mention(file.Source, remnants)
			return Loaded{}, err
		}
		found = append(found, k)
	}
	if err := env.RequireSound(file.Source, remnants); err != nil {
		return Loaded{}, err
	}
	if len(found) == 0 {
		return Loaded{}, errors.New("it holds no knowledge that can be read")
	} else if file.Format == XML {
		return found.only()
	}
	k, err := found.newest(file.Source)
	k.Findings = append(k.Findings, remnants...)
	return k, err
}

func fromPart(env *command.Env, part formats.Part) (Loaded, error) {
	if part.Fate != container.Decoded {
		return Loaded{}, part.Cause()
	}
	blob, isBinary := part.Value.(*fsvca.Blob)
	if isBinary && blob.IsOutside() {
		env.Mention(part.Source, command.WithoutNotes(part.Findings))
		return Loaded{}, errors.New("it is in a form that cannot be read, so any result could be wrong")
	} else if isBinary && blob.Kind != fsvca.KindKnowledge {
		return Loaded{}, batchIsNoKnowledge(part.Input, blob.Changes)
	}
	if err := env.RequireSound(part.Source, part.Findings); err != nil {
		return Loaded{}, err
	}
	k := Loaded{Source: part.Source, Label: part.Input.Label, Findings: command.WithoutNotes(part.Findings)}
	if isBinary {
		k.Knowledge, k.offset = blob.Knowledge.Model(), blob.Offset
		return k, nil
	}
	return k.withXML(part.Value.(*xssk.Document))
}

func (k Loaded) withXML(d *xssk.Document) (_ Loaded, err error) {
	k.Knowledge, err = d.Model()
	k.offset, k.line = d.Offset, d.Line
	k.Findings = append(k.Findings, d.Ambiguity()...)
	k.role = strings.TrimPrefix(d.Parent+"/"+d.Root, "/")
	if d.Root != "syncKnowledge" {
		k.Findings = append(k.Findings, k.Note(ruleForgotten, "this is forgotten knowledge, and is taken as ordinary knowledge"))
	}
	return k, err
}

func batchIsNoKnowledge(in *input.Input, batch *fsvca.ChangeInformation) error {
	if batch.MadeWith == nil || batch.Destination == nil {
		return errors.New("this is a damaged change batch, not a knowledge")
	}
	return fmt.Errorf("this is a change batch, not a knowledge; it was made with %s for %s",
		in.At(batch.MadeWith.Offset), in.At(batch.Destination.Offset))
}

var idForms = []string{string(xssk.Bare), string(xssk.Prefixed)}

// AddIDFormFlag adds --xml-ids to commands that may read XML.
func AddIDFormFlag(env *command.Env, commands ...*cobra.Command) {
	for _, cmd := range commands {
		env.AddChoiceFlag(cmd, xssk.IDFormChoice,
			"read variable IDs in XML in this `FORM` instead of detecting it: bare, or prefixed with their length",
			idForms...)
	}
}

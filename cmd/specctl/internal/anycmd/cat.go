package anycmd

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type catOptions struct {
	*command.Env
	field, out string
}

func catCommand(env *command.Env) *cobra.Command {
	o := &catOptions{Env: env}
	cmd := env.New(command.Spec{
		Use:   "cat [SOURCE]",
		Short: "Write the bytes of a document, a member or a field",
		Long: `SOURCE is any that a command has printed. Its bytes are taken out of whatever carried them: an archive,
compression, a capture, hex or base64. Those of a damaged document are written too, with status 1.`,
		Example: `  specctl cat 'capture.pcap!packet5#1' --out payload.bin
  specctl cat 'transcript.txt#1' | xxd
  specctl cat monday.hrl --field 'block[1].data[0]' | sha256sum`,
		MostArgs: 1,
		Decodes:  true,
		Run:      o.run,
	})
	cmd.Flags().StringVar(&o.field, "field", "", "write only the field or structure at this `PATH`, as -o fields prints it")
	env.AddOutFlag(cmd, &o.out, "write to this `FILE`, and not to standard output")
	return cmd
}

func (o *catOptions) run(paths []string) error {
	args, err := o.Arguments(paths)
	if err != nil {
		return err
	}
	o.out = cmp.Or(o.out, output.Stdout)
	if err := o.Files().Check(o.out); err != nil {
		return err
	}
	walker := o.Walker()
	walker.Validate = true
	if o.field != "" {
		return o.OneFile(args[0], walker, o.writeField)
	}
	file, err := o.open(args[0])
	if err != nil {
		return err
	}
	defer file.Input.Close()
	return command.About(file.Source, o.writeWhole(walker, file))
}

// open returns what an argument names, as one file that can be read twice.
func (o *catOptions) open(arg command.Argument) (file formats.Part, err error) {
	if info, err := os.Stat(arg.Name); err == nil && info.IsDir() {
		return file, fmt.Errorf("%s is a folder, and one file is needed here", arg.Name)
	}
	containers := o.Walker().Containers()
	containers.Shallow, containers.Stored = true, true
	for part := range o.Unpack(arg, containers) {
		switch {
		case part.Fate == container.Lost && container.Encloses(part.Source, arg.Name): // the archive around it
			o.Warn(part.Source, part.Findings)
		case part.Fate != container.Decoded:
			err = errors.Join(err, command.About(part.Source, part.Cause()))
		case file.Input != nil:
			err = errors.Join(err, fmt.Errorf("%s names both a member and something inside another", arg.Name))
		default:
			file = part
			file.Input.Keep()
			file.Input.Hold()
		}
	}
	if err != nil && file.Input != nil {
		file.Input.Close()
	} else if err == nil && file.Input == nil {
		err = fmt.Errorf("%s: it is lost with the file around it", arg.Name)
	}
	return file, err
}

// writeWhole writes the document that a file is, or else the file.
func (o *catOptions) writeWhole(walker *formats.Walker, file formats.Part) error {
	in := file.Input
	if _, _, err := in.Head(); err != nil && !errors.Is(err, input.ErrEmpty) {
		return err
	}
	file = walker.Identify(file)
	switch {
	case file.Fate == container.Failed, file.Fate != container.Decoded && in.Only != "":
		return file.Cause()
	case file.Fate != container.Decoded:
		if err := decodeAnyText(walker, in); err != nil {
			return err
		}
	default:
		if data, err := o.document(walker, file); err != nil {
			return err
		} else if data != nil {
			return o.write(data)
		}
	}
	o.Warn(file.Source, in.Findings)
	return o.write(in.Stream())
}

// document returns the bytes of the document that has the file's source, and reports its damage. It returns none for
// a file that only holds documents.
func (o *catOptions) document(walker *formats.Walker, file formats.Part) (data io.Reader, err error) {
	for part := range walker.Decode(file) {
		isDecoded := part.Fate == container.Decoded
		if isDecoded && part.Source != file.Source && file.Input.Only == "" {
			break
		}
		o.Warn(part.Source, command.WithoutNotes(part.Findings))
		switch {
		case isDecoded && part.Source == file.Source:
			data = bytesOf(part)
		case part.Fate == container.Failed:
			return nil, part.Err
		case file.Input.Only == "":
		case isDecoded:
			err = fmt.Errorf("it is not one document; %s is", part.Source)
		default:
			err = whyNoBytes(part)
		}
	}
	if data != nil {
		return data, nil
	}
	return nil, err
}

func whyNoBytes(part formats.Part) error {
	if part.Fate == container.PassedOver {
		return errors.New("it carries no payload")
	}
	return part.Cause()
}

// decodeAnyText decodes text of no known format only if the user has said that it is encoded: a word looks like base64.
func decodeAnyText(walker *formats.Walker, in *input.Input) error {
	if walker.From == "" && !in.IsInline() {
		return nil
	}
	return walker.DecodeText(in)
}

func bytesOf(part formats.Part) io.Reader {
	if part.Bytes != nil {
		return bytes.NewReader(part.Bytes)
	}
	if measured, isMeasured := part.Value.(interface{ Length() int64 }); isMeasured {
		return io.LimitReader(part.Input.Stream(), measured.Length())
	}
	return part.Input.Stream()
}

func (o *catOptions) write(data io.Reader) error {
	return o.Files().Write(o.out, func(f *os.File) error {
		_, err := io.Copy(f, data)
		return err
	})
}

func (o *catOptions) writeField(file command.File) error {
	file.Input.Hold()
	var sources []string
	var findings []wire.Finding
	for part := range file.Parts() {
		if part.Fate == container.Failed {
			return part.Err
		}
		if part.Fate == container.Decoded {
			sources = append(sources, part.Source)
		}
		findings = append(findings, wire.From(part.Source, command.WithoutNotes(part.Findings))...)
	}
	if len(sources) > 1 {
		return fmt.Errorf("it holds %d documents; choose one of %s", len(sources), command.Choices(sources))
	}
	o.Warn(file.Source, findings)
	if len(sources) == 0 {
		return errors.New("it holds no document")
	}
	var writeErr error
	err := o.Divert(file.Part, o.Walker(), render.Fields, (*command.Env).Print, func(doc render.Document) error {
		if isStandIn := doc.Bytes == nil && doc.Fields != nil; doc.Source == sources[0] && !isStandIn { // as for a refusal
			writeErr = o.copyField(doc)
		}
		return nil
	})
	return cmp.Or(writeErr, err)
}

func (o *catOptions) copyField(doc render.Document) error {
	data, err := render.FieldBytes(doc, o.field)
	if err != nil {
		return err
	}
	return o.write(data)
}

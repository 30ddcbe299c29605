// Package fsshttpbcmd holds the commands for FSSHTTPB messages, captures, caches and OneNote files.
package fsshttpbcmd

import (
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/onenote"
)

const name = "fsshttpb"

// Format returns the entry of FSSHTTPB in the list of command groups. pages and printPages come from the OneNote
// group, whose pages command both groups offer.
func Format(pages func(*command.Env) *cobra.Command, printPages func(*command.Env, command.File) error) command.Format {
	shape := command.ShapeOf(messageData{}, objectRow{})
	format := command.Format{Name: name, Print: printMessages, Shape: shape, Summarize: summarize}
	format.Command = func(env *command.Env) *cobra.Command {
		validate := env.Validate(format, command.ByteOutputs,
			`Adds the rules between structures: declarations against data, duplicate IDs, references, revision
cycles, data element hashes, and the node tree and signatures of each document.`,
			"  specctl fsshttpb validate section.one capture.saz")
		return command.Group(name, "Office, SharePoint and OneNote file sync (MS-FSSHTTPB)",
			decodeCommand(env, shape), validate, pages(env), timelineCommand(env), extractCommand(env), graphCommand(env))
	}
	var captures ring
	format.Answer = func(env *command.Env, file command.File) error {
		head, _, _ := file.Input.Head() // decoding meets any error again
		switch fsshttpb.Detect(head) {
		case fsshttpb.KindOneNote:
			return printPages(env, file)
		case fsshttpb.KindRequest, fsshttpb.KindResponse, fsshttpb.KindObjects:
			return nil
		default:
			return captures.answer(env, file)
		}
	}
	return format
}

// A visitor has a callback for each kind of part in a file.
type visitor struct {
	payload func(formats.Part, *fsshttp.Payload) error
	lost    func(formats.Part) error
	// desktop is told of a desktop OneNote file, if the walk has asked for those.
	desktop func(formats.Part, *onenote.File) error
	// call, if set, is told of each sub-request and sub-response that has no payload.
	call func(formats.Part, *fsshttp.Call) error
}

func (v visitor) visit(file command.File) error {
	head, _, _ := file.Input.Head() // decoding meets any error again
	switch {
	case file.Input.KnownSize() <= 16<<20:
	case fsshttp.Detect(head) == fsshttp.Packets:
		file.ExpectHeap(command.Streaming)
	default:
		file.ExpectHeap(command.Held)
	}
	return file.Each(func(part formats.Part) error {
		switch value := part.Value.(type) {
		case *fsshttp.Payload:
			return v.payload(part, value)
		case *onenote.File:
			return v.desktop(part, value)
		case *fsshttp.Call:
			if v.call == nil {
				return nil
			}
			return v.call(part, value)
		default:
			return v.lost(part)
		}
	})
}

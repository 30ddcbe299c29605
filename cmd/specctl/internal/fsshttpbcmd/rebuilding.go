package fsshttpbcmd

import (
	"cmp"
	"errors"
	"slices"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A rebuilding feeds a rebuilder with all the inputs of a command that gathers, and keeps their findings.
type rebuilding struct {
	*command.Env
	rebuilder *fsshttpd.Rebuilder
	sources   []string
	findings  []wire.Finding
	// watcher sees each call before the rebuilder does. m is nil if the call has no payload.
	watcher func(source string, call fsshttp.Call, m *fsshttpb.Message)
	// desktopWatcher sees each desktop OneNote file. It is needed only if the walk asks for those.
	desktopWatcher func(*onenote.File)
}

// An eachFile calls use for each input of a command.
type eachFile func(use func(command.File) error) error

// run calls found for each file that is rebuilt, and reports whether any input could be read.
func (r *rebuilding) run(files eachFile, found func(fsshttpd.File) error) (bool, error) {
	r.rebuilder = fsshttpd.NewRebuilder(r.Flags.MaxSize, found)
	defer r.rebuilder.Close()
	err := files(func(file command.File) error {
		r.sources = append(r.sources, file.Source)
		return visitor{payload: r.payload, lost: r.note, call: r.call, desktop: r.desktop}.visit(file)
	})
	if err != nil || len(r.sources) == 0 {
		return false, err
	}
	rest, err := r.rebuilder.Finish()
	r.findings = append(r.findings, rest...)
	return err == nil, err
}

func (r *rebuilding) note(part formats.Part) error {
	r.findings = append(r.findings, wire.From(part.Source, command.WithoutNotes(part.Findings))...)
	return nil
}

func (r *rebuilding) payload(part formats.Part, p *fsshttp.Payload) error {
	r.watcher(part.Source, p.Call, p.Message)
	if err := errors.Join(r.note(part), command.Final(r.rebuilder.Add(p.Message, p.Origin(part.Source)))); err != nil {
		return err
	}
	r.noteRefusal(part.Source, p.Call)
	return nil
}

func (r *rebuilding) desktop(part formats.Part, f *onenote.File) error {
	r.desktopWatcher(f)
	if f.Section().Encrypted { // its stored files are ciphertext
		part.Findings = slices.Concat(part.Findings, f.Section().Findings)
		return r.note(part)
	}
	for _, file := range f.Stored {
		origin := fsshttpd.Origin{Source: part.Source, Damaged: f.Damaged || file.Damaged}
		if err := r.rebuilder.AddAttachment(file.Payload, file.ID, origin); err != nil {
			return command.Final(err)
		}
	}
	return r.note(part)
}

func (r *rebuilding) call(part formats.Part, call *fsshttp.Call) error {
	r.watcher(part.Source, *call, nil)
	r.noteRefusal(part.Source, *call)
	return nil
}

func (r *rebuilding) noteRefusal(source string, call fsshttp.Call) {
	if reason := cmp.Or(call.Refusal(), call.ErrorCode); reason != "" && call.Partition != nil {
		r.rebuilder.Refuse(call.Origin(source), reason)
	}
}

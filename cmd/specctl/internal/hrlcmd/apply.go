package hrlcmd

import (
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/disk"
	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/fit"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/vdisk"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type applyData struct {
	Path string `json:"path"`
	hrl.Replay
	// Compared is null if there is no disk, or the logs were refused first.
	Compared *fit.Evidence `json:"compared"`
}

type applyRun struct {
	*command.Env
	out, base, inPlace string
	until              time.Time
	allowDamaged       bool
	compared           *fit.Evidence
}

var ruleParentOfCheckpoint = wire.NewRule("disk.has-checkpoint", wire.Warning, "specctl",
	"A checkpoint beside the disk names it as its parent. Writing to the parent damages what the checkpoint shows.")

func applyCommand(env *command.Env) *cobra.Command {
	r := &applyRun{Env: env}
	cmd := env.New(command.Spec{
		Use:   "apply LOG... (--out FILE [--base FILE] | --in-place FILE)",
		Short: "Replay logs onto a disk image",
		Long: `Logs only go forward: start from the disk as it was before them. A replica's own disk is always the
latest, and no log can take it back.

The logs may be given in any order. Everything is verified before the first write: a gap, damage, or
a write past the disk's end is refused with status 1 and nothing changed. The new image is raw. With
no --base, it holds the logged bytes only. An interrupted --in-place is completed by running it again.

The disk is compared with the logs first. --in-place refuses one that is later, unless given --force.`,
		Example: `  specctl hrl apply tuesday.hrl monday.hrl --base sunday.img --out tuesday.img
  specctl hrl apply monday.hrl --base sunday.img --until 2024-01-15T09:30:00Z --out morning.img`,
		LeastArgs: 1,
		Decodes:   true,
		Inputs:    ledger.Gathered,
		Shape:     command.ShapeOf(applyData{}, applyData{}),
		Run:       r.run,
	})
	env.AddOutFlag(cmd, &r.out, "write a new sparse image to this `FILE`")
	cmd.Flags().StringVar(&r.base, "base", "", "start the new image from this raw, VHDX or VHD `FILE`, which is left alone")
	cmd.Flags().StringVar(&r.inPlace, "in-place", "", "write into this raw image, fixed VHD or block device `FILE`")
	cmd.Flags().Var(flags.EndTime(&r.until), "until", "stop at the first write after this `TIME`")
	cmd.Flags().BoolVar(&r.allowDamaged, "allow-damaged", false, "apply the sound entries up to the first damaged one")
	return cmd
}

func (r *applyRun) run(paths []string) error {
	if (r.out == "") == (r.inPlace == "") || r.base != "" && r.inPlace != "" {
		return command.Usagef("give either --out, with or without --base, or --in-place")
	}
	return withLogs(r.Env, paths, r.apply)
}

func (r *applyRun) apply(logs []*hrl.Log) error {
	switch {
	case !r.Ledger().Writable():
		return errors.New("nothing was written")
	case r.inPlace != "":
		return command.About(r.inPlace, r.applyInPlace(logs))
	case r.base == "":
		return r.applyToNew(logs, nil)
	}
	base, err := openImage(r.Env, r.base)
	if err != nil {
		return err
	}
	defer base.Close()
	return r.applyToNew(logs, base)
}

// plan verifies the logs against a disk, which is nil if the image starts empty.
func (r *applyRun) plan(logs []*hrl.Log, onto *vdisk.Image, name string) (*hrl.Replay, error) {
	r.Progress.Start("verifying", bytesWritten(logs))
	options := hrl.ReplayOptions{DiskSize: hrl.AnySize, Until: r.until, AllowDamaged: r.allowDamaged}
	if onto != nil {
		options.DiskSize, options.Disk = onto.Size, onto
	}
	replay, err := hrl.PlanReplay(logs, options)
	if err != nil {
		return nil, err
	}
	isTrusted := r.allowDamaged || r.Ledger().Trusts(replay.Findings)
	if onto != nil {
		findings, err := r.checkDisk(logs, replay, onto, name)
		if err != nil {
			return nil, err
		}
		replay.Findings = append(findings, replay.Findings...)
		isTrusted = isTrusted && r.Ledger().Trusts(findings)
	}
	if !replay.Refused && !isTrusted {
		replay = &hrl.Replay{Refused: true, Findings: replay.Findings}
	}
	return replay, nil
}

// checkDisk returns what is wrong with a disk, and what speaks against replaying onto it.
func (r *applyRun) checkDisk(logs []*hrl.Log, replay *hrl.Replay, onto *vdisk.Image, name string) ([]wire.Finding, error) {
	findings := slices.Concat(diskFindings(onto), fit.CheckGUID(logs, dataWriteGUID(onto)))
	if replay.Refused {
		return wire.From(name, findings), nil
	}
	evidence, err := fit.CompareReplay(replay, ntfsmap.Disk{Bytes: onto, Size: onto.Size, SectorSize: onto.SectorSize})
	if err != nil {
		return nil, err
	}
	r.compared = &evidence
	against := evidence.ForReplay()
	if r.refusesLaterDisk() {
		against[0].Severity = wire.Error
	}
	if r.inPlace != "" && onto.Virtual != nil {
		for _, child := range onto.Virtual.Children() {
			warning := ruleParentOfCheckpoint.At(0, 0, "the checkpoint %s names it as its parent, and writing to it damages that", child)
			r.Say("%s: warning: %s", name, warning.Message) // the findings come only after the writes
			against = append(against, warning)
		}
	}
	return wire.From(name, append(findings, against...)), nil
}

func (r *applyRun) refusesLaterDisk() bool {
	return r.compared != nil && r.compared.Standing == fit.Later && r.inPlace != "" && !r.Flags.Force
}

func (r *applyRun) applyToNew(logs []*hrl.Log, base *image) error {
	var onto *vdisk.Image
	if base != nil {
		onto = base.Image
	}
	staysVHD := onto != nil && onto.Virtual != nil && onto.IsFlat() && strings.EqualFold(filepath.Ext(r.out), ".vhd")
	if err := disk.CheckRawName(r.out); err != nil && !staysVHD {
		return err
	}
	if err := r.Files().Check(r.out); err != nil {
		return err
	}
	replay, err := r.plan(logs, onto, r.base)
	if err == nil && !replay.Refused {
		files := r.Files()
		files.Unsynced = true // syncing takes several times as long, and the image can be made again
		err = files.Write(r.out, func(f *os.File) error { return r.fill(f, replay, base) })
	}
	if err != nil {
		return err
	}
	return r.report(logs, replay, r.out)
}

func (r *applyRun) fill(f *os.File, replay *hrl.Replay, base *image) error {
	disk.MarkSparse(f)
	var content io.ReaderAt
	size := replay.DiskEnd
	switch {
	case base == nil:
	case base.IsFlat(): // a fixed VHD keeps its footer
		content, size = base.in, base.fileSize
	default:
		content, size = base, base.Size
	}
	if err := f.Truncate(size); err != nil {
		return err
	}
	if content != nil {
		r.Progress.Start("copying "+base.in.Name, size)
		if err := disk.CopySparse(f, content, size, r.Progress.Reach); err != nil {
			return err
		}
	}
	r.Progress.Start("applying", replay.BytesWritten)
	return replay.Apply(f)
}

func (r *applyRun) report(logs []*hrl.Log, replay *hrl.Replay, path string) error {
	data := applyData{Path: path, Replay: *replay, Compared: r.compared}
	r.Answer(!replay.Refused)
	return r.EmitAbout(path, render.Document{
		Format:   name,
		Source:   sourceOf(logs),
		Findings: replay.Findings,
		Data:     data,
		Rows:     render.Row(data),
		Table:    func(p *render.Page) { r.table(p, data) },
	})
}

func (r *applyRun) table(p *render.Page, d applyData) {
	if d.Refused {
		p.Title("%s: refused; nothing was written", d.Path)
		if r.refusesLaterDisk() {
			p.Line("Replay the logs onto the disk as it was before them. --force writes to this one all the same.")
		} else if !r.allowDamaged && !wire.Sound(d.Findings, false) && !d.PastEnd && !d.UnknownKind {
			p.Line("--allow-damaged applies the sound entries up to the first damage.")
		}
		return
	}
	p.Title("%s: applied %s, %s", d.Path, wire.Count(d.Entries, "entry"), render.Size(d.BytesWritten))
	p.Fact("logs", "%s", cmp.Or(show.Sources(d.Logs...), show.None))
	p.Fact("last write", "%s", show.OrNone(d.LastWrite, show.Time))
	if d.Compared != nil {
		p.Fact("compared", "%s", d.Compared)
	}
	if d.SkippedEntries > 0 {
		p.Fact("left out", "%s after %s", wire.Count(d.SkippedEntries, "entry"), show.Time(r.until))
	}
	if s := d.Stopped; s != nil {
		p.Fact("stopped", "before entry %d of %s: %s", s.Entry, s.Source, s.Reason)
	}
}

package container

import (
	"archive/tar"
	"bytes"
	"cmp"
	"errors"
	"io"
	"strings"
	"sync/atomic"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// smallMember is the size up to which a member of a stream is simply read into memory.
const smallMember = 1 << 20

// sparseFactor times the size limit is the most that a sparse member may have. Its header can claim any size.
const sparseFactor = 64

// A tarWalk lists the members of one archive in their own order, since it has no directory.
type tarWalk struct {
	*walk
	in      *input.Input
	at      level
	entries *archive.Tar
	names   memberNames
}

// startsLikeDamagedTar reports whether sound headers follow a first block that is none, nor a disk's boot sector.
func startsLikeDamagedTar(sample *input.Sample) bool {
	const bootSignature = "\x55\xaa"
	first := sample.Bytes[:min(len(sample.Bytes), archive.TarBlock)]
	return !sample.IsText() && !bytes.HasSuffix(first, []byte(bootSignature)) && archive.HoldsTarHeader(sample.Bytes)
}

// openTar lists the members of a compressed archive as they stream past. The stream's checksum comes only at its
// end, so a first pass checks that.
func (w *walk) openTar(in *input.Input, at level) {
	damage := in.Verify()
	if damage != nil && !archive.IsDamage(damage) {
		w.emit(Trouble(in, damage))
		return
	} else if damage != nil {
		markUnchecked(in, damage)
	}
	t := &tarWalk{walk: w, in: in, at: at, entries: archive.NewTar(in), names: memberNames{}}
	err := t.list()
	switch {
	case err != nil && !archive.IsDamage(err):
		w.emit(Trouble(in, err))
	case damage != nil || err != nil:
		w.reportFaults(in, archive.Fault{Message: cmp.Or(damage, err).Error()})
	}
}

func (t *tarWalk) list() error {
	for !t.stopped {
		entry, err := t.entries.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case entry.Fault != nil:
			t.reportFaults(t.in, *entry.Fault)
		case entry.Appended:
			return t.openAppended(entry.Offset)
		default:
			t.openEntry(entry.Header, entry.Offset)
		}
	}
	return nil
}

func (t *tarWalk) openAppended(offset int64) error {
	t.in.Start = offset // the size limit counts from Start
	end, err := t.in.End(input.NoLimit)
	t.in.Start = 0
	if err == nil {
		t.openSlack(t.in, extent.Extent{Start: offset, End: end}, t.at)
	}
	return err
}

func (t *tarWalk) openEntry(header *tar.Header, offset int64) {
	if header.Typeflag == tar.TypeDir || header.Typeflag == tar.TypeXGlobalHeader {
		return
	}
	name := strings.TrimPrefix(header.Name, "./")
	source := t.in.Name + "!" + t.names.distinct(name)
	size := t.in.KnownSize()
	switch {
	case !t.only.allows(source) || t.excludesMember(t.in, name):
	case archive.IsSparse(header) && header.Size/sparseFactor > t.MaxSize:
		t.emit(Part{Fate: Failed, Source: source, Err: wire.TooLarge("a 64th of this sparse member", t.MaxSize), Member: true})
	case archive.IsSparse(header):
		t.openStreamed(source)
	case header.Typeflag != tar.TypeReg:
		t.leaf(passedOverMember(source, "a link or device in an archive"))
	case size >= 0 && header.Size > size-offset: // it is cut short, which the next entry reports
	case size >= 0:
		t.openMember(t.in, input.New(source, io.NewSectionReader(t.in, offset, header.Size), header.Size), t.at)
	case header.Size > smallMember:
		t.openStreamed(source)
	default:
		t.openSmall(source, header.Size)
	}
}

func (t *tarWalk) openSmall(source string, size int64) {
	data := make([]byte, size)
	if _, err := io.ReadFull(t.entries, data); err == nil { // the next entry meets any error again
		t.openMember(t.in, input.New(source, bytes.NewReader(data), size), t.at)
	}
}

// openStreamed lists a member that can be read only until the next is. If the caller keeps it, it is spooled first.
func (t *tarWalk) openStreamed(source string) {
	var closed, expired atomic.Bool
	member := input.FromStream(source, archive.ReaderFunc(func(p []byte) (int, error) {
		if expired.Load() { // once the archive has moved on, only a member too large to spool is left unread
			return 0, wire.TooLarge("the member", t.MaxSize)
		}
		return t.entries.Read(p)
	}))
	member.LimitSpool(t.MaxSize)
	member.Sequential = true
	member.OnClose(func() { closed.Store(true) })
	t.openMember(t.in, member, t.at)
	if !closed.Load() {
		_, _ = member.End(input.NoLimit) // its keeper meets any error again
		_ = member.Shelve()              // failing that, it stays in memory
	}
	expired.Store(true)
}

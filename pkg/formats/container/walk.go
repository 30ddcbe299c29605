package container

import (
	"cmp"
	"io"
	"iter"
	"os"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/internal/textvalue"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// MaxDepth is how many archives and compressed streams may lie one inside another.
const MaxDepth = 8

// DefaultMaxSize is the size limit where none is given.
const DefaultMaxSize = wire.DefaultMaxSize

// A Walker lists the files and members under a path. The zero value is ready for use.
type Walker struct {
	// MaxSize limits what is held of one compressed file or member. What only streams past may be larger.
	MaxSize int64
	// Stdin is what the path "-" stands for.
	Stdin io.Reader
	// Raw takes each file as it is: only folders are opened.
	Raw bool
	// Shallow inflates the file or member that is named, but does not open it as an archive or search it for values.
	Shallow bool
	// Stored makes the name of a member that has an Owner stand for its bytes, instead of the documents in it.
	Stored bool
	// Everything opens Office documents too, which are ZIP files that hold none of the formats whole.
	Everything bool
	// Disks opens every VHDX and VHD. Otherwise only one named with an offset is opened; the offset is one on the disk.
	Disks bool
	// Parents are files to try as the parents of differencing disks.
	Parents []string
	// Values, if set, makes the values inside text its members.
	Values *Values
	// DeferText lists text as Unsearched, for the caller to give to [Walker.Search] on another core.
	DeferText bool
	// Digest prepares each input for [input.Input.Digest].
	Digest bool
	// Owner, if set, names the format that reads a ZIP member as part of the whole archive, or returns "".
	// Such an archive is listed itself, with that format, and then its other members.
	Owner func(member string) string
	// Claims, if set, reports whether a format is sure of a file. That is then neither searched for values, nor
	// taken for an archive that has something before its start.
	Claims func(*input.Sample) bool
	// Exclude holds patterns for files, folders and members to leave out: names, or paths in which ** stands for
	// any folders. What is named itself is never left out.
	Exclude []string
	// Skip, if set, says which files in folders to leave out, such as those that the caller is writing.
	Skip func(path string) bool
}

// A walk is one pass over one named input.
type walk struct {
	Walker
	yield   func(Part) bool
	stopped bool
	// root is what the user has named.
	root   string
	finder *textvalue.Finder
	// only, if set, is the one member or document that is wanted.
	only address
	// holder is the innermost file so far that may have it as a document.
	holder Part
	// onDisk is the path of the file that is being listed.
	onDisk string
	// folders are those that have been entered, by their real paths.
	folders map[string]bool
}

func (w Walker) start(root string, yield func(Part) bool) *walk {
	w.MaxSize = cmp.Or(w.MaxSize, DefaultMaxSize)
	started := &walk{Walker: w, root: root, yield: yield, folders: map[string]bool{}}
	for _, pattern := range w.Exclude {
		if err := CheckPattern(pattern); err != nil {
			started.emit(Part{Fate: Failed, Source: root, Err: err})
			started.stopped = true
		}
	}
	return started
}

// Path lists the parts of a folder, a file, "-", or a member such as "notes.zip!Plans.one". All but a
// folder may have an @OFFSET.
func (w Walker) Path(name string) iter.Seq[Part] {
	return func(yield func(Part) bool) {
		walk := w.start(name, yield)
		switch info, err := os.Stat(name); {
		case walk.stopped:
		case err == nil && info.IsDir():
			walk.folder(name)
		case isDeadLink(name, err):
			walk.emit(deadLink(name, false))
		case err == nil || !walk.openAddress(name):
			walk.file(name, false)
		}
	}
}

// Input lists the parts of an input, and closes it.
func (w Walker) Input(in *input.Input) iter.Seq[Part] {
	return func(yield func(Part) bool) {
		walk := w.start(in.Name, yield)
		walk.open(in, walk.outermost(in))
	}
}

// Search lists the values in an Unsearched part, or else the part itself. It leaves the part's input open.
func (w Walker) Search(text Part) iter.Seq[Part] {
	return func(yield func(Part) bool) {
		if !text.Unsearched {
			yield(text)
			return
		}
		w.DeferText = false
		walk := w.start(text.Source, yield)
		walk.onDisk = text.File
		walk.openUnmarked(text.Input, level{})
	}
}

func (w *walk) emit(part Part) {
	part.File = w.onDisk
	w.stopped = w.stopped || !w.yield(part)
}

func (w *walk) file(name string, member bool) {
	in, err := input.Open(name, w.Stdin)
	if err != nil {
		w.emit(Part{Fate: Failed, Source: name, Err: err, Member: member})
		return
	}
	in.Member = member
	w.onDisk = in.Path()
	w.open(in, w.outermost(in))
}

// open lists what an input holds, which is the input itself unless it is a container, and closes it.
func (w *walk) open(in *input.Input, at level) {
	defer in.Close()
	if w.Digest {
		in.WillDigest()
	}
	if w.only.is(in.Name) {
		w.only.place(in)
		defer func(only address) { w.only = only }(w.only)
		w.only = address{} // all that it holds is wanted
	}
	if w.Raw && !w.only.isInside(in.Name) {
		w.leaf(Of(in, Decoded))
		return
	}
	head, at, err := w.inflate(in, at)
	if err == nil && (w.Disks || in.Placed) {
		head, err = openDisk(in, head, w.Parents)
	}
	isReadable := err == nil || archive.IsDamage(err) // an archive gives the members before the damage
	switch {
	case err == nil && w.Shallow && !in.Placed && !w.only.isInside(in.Name):
		w.emit(Of(in, Decoded))
	case isReadable && !in.Placed && archive.IsZIP(head):
		w.openArchive(in, at, w.openZIP)
	case isReadable && !in.Placed && archive.IsTar(head):
		w.openArchive(in, at, w.openTar)
	case err != nil:
		w.emit(Trouble(in, err))
	case in.Placed || len(head) == 0: // an offset names bytes, whatever holds them
		w.leaf(Of(in, Decoded))
	case sealOf(head) != nil:
		w.emit(sealedPart(in, sealOf(head)))
	default:
		w.openUnmarked(in, at)
	}
}

// openUnmarked lists a file that does not start as any container does.
func (w *walk) openUnmarked(in *input.Input, at level) {
	sample, _ := in.Sample() // open has met any error
	if w.DeferText && sample.IsText() && !archive.IsProgram(sample.Bytes) && w.only.isZero() {
		part := Of(in, Decoded)
		part.Unsearched = true
		w.emit(part)
		return
	}
	if w.opensDatabases() && w.openDatabase(in, sample) {
		return
	}
	if w.claims(sample) {
		w.leaf(Of(in, Decoded))
		return
	}
	isZIP, err := endsAsZIP(in, sample)
	switch {
	case err != nil:
		w.emit(Trouble(in, err))
	case isZIP:
		w.openArchive(in, at, w.openZIP)
	case !w.Everything && startsLikeDamagedTar(sample):
		w.openArchive(in, at, w.openTar)
	case sample.IsText() && w.Values != nil:
		w.openText(in, sample)
	default:
		w.leaf(Of(in, Decoded))
	}
}

func (w *walk) claims(sample *input.Sample) bool { return w.Claims != nil && w.Claims(sample) }

func (w *walk) openArchive(in *input.Input, at level, list func(*input.Input, level)) {
	if inside, err := at.inside(); err != nil {
		w.emit(Trouble(in, err))
	} else {
		list(in, inside)
	}
}

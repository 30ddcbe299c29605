package inventory

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
)

// A Digest is the size and SHA-256 of some bytes.
type Digest struct {
	Size   int64
	SHA256 []byte
}

func digestOf(data []byte) Digest {
	sum := sha256.Sum256(data)
	return Digest{Size: int64(len(data)), SHA256: sum[:]}
}

// A holder is a file on disk, which is hashed once for all its members.
type holder struct {
	path string
	// digest returns nil if the file cannot be read a second time, as a pipe cannot.
	digest func() (*Digest, error)
}

func newHolder(path string) holder {
	return holder{path: path, digest: sync.OnceValues(func() (*Digest, error) {
		const streams = fs.ModeNamedPipe | fs.ModeSocket | fs.ModeCharDevice
		if info, err := os.Stat(path); path == "-" || err == nil && info.Mode()&streams != 0 {
			return nil, nil
		}
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		sum := sha256.New()
		size, err := io.Copy(sum, file)
		if err != nil {
			return nil, err
		}
		return &Digest{Size: size, SHA256: sum.Sum(nil)}, nil
	})}
}

func (r *Result) setDigest(d Digest) {
	r.Size = &d.Size
	r.SHA256 = new(hex.EncodeToString(d.SHA256))
}

// hash fills in the row's own hash, and that of the file on disk.
func (r *Result) hash(file formats.Part, onDisk holder) {
	in := file.Input
	isWholeInput := in != nil && in.Only == ""
	if isWholeInput {
		r.hashInput(in)
	}
	if file.File == "" {
		return
	}
	r.File = &file.File
	isSlack := in != nil && in.Placed && in.Member // bytes of an archive that belong to no member
	if isWholeInput && in.Path() == file.File && !isSlack {
		r.FileSHA256 = r.SHA256
		return
	}
	var err error
	if r.Holder, err = onDisk.digest(); err != nil {
		r.Account.Enter(formats.Part{Fate: container.Failed, Source: file.File, Err: input.Cause(err)})
	} else if r.Holder != nil {
		r.FileSHA256 = new(hex.EncodeToString(r.Holder.SHA256))
	}
}

// hashInput hashes the row's own bytes. An error is entered unless decoding has already met one of its kind.
func (r *Result) hashInput(in *input.Input) {
	size, sum, err := in.Digest()
	if err == nil {
		r.setDigest(Digest{Size: size, SHA256: sum})
		return
	}
	fault, state := container.Trouble(in, err), r.Account.State()
	if state == ledger.Unreadable || state == ledger.Damaged && fault.Fate == container.Lost {
		return
	}
	r.Summary = ""
	r.Account.Enter(fault)
}

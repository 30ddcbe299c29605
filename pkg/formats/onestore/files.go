package onestore

import "github.com/specctl/specctl/pkg/formats/wire"

const (
	storedFileHeader = "\xe7\x16\xe3\xbd\x65\x26\x11\x45\xa4\xc4\x8d\x4d\x0b\x7a\x9e\xac"
	storedFileFooter = "\x22\xa7\xfb\x71\x79\x0f\x0b\x4a\xbb\x13\x89\x92\x56\x42\x6b\x24"
)

func (d *decoder) readFileList(ref reference) {
	byOffset := map[uint64]StoredFile{}
	d.readList(ref, "stored_file_list", func(n *node) {
		if n.kind != nodeStoredFile || n.ref.isNull() { // OneNote zeroes the entry of a file that it has freed
			return
		}
		file, isKnown := byOffset[n.ref.offset]
		if !isKnown {
			r, found := d.open(n.ref, "a stored file", ruleStoredFile)
			if !found {
				return
			}
			d.claim(n.ref, "stored_file", func(r *wire.Reader) { readStoredFile(r) })
			file = readStoredFile(&r)
			byOffset[n.ref.offset] = file
		}
		file.ID = n.guid
		d.Stored = append(d.Stored, file)
	})
}

// readStoredFile reads a FileDataStoreObject (MS-ONESTORE 2.6.13).
func readStoredFile(r *wire.Reader) (file StoredFile) {
	const alignment = 8
	start := r.Offset()
	hasHeader := expectGUID(r, "header", storedFileHeader, ruleStoredFile)
	length := r.Uint64("length")
	r.Payload("reserved", 12)
	rest := wire.Payload{Offset: r.Offset(), Data: r.Peek()}
	file.Payload = r.Payload("data", length)
	if r.Failed() {
		return StoredFile{Payload: rest, Damaged: true}
	}
	r.Payload("padding", uint64((start-r.Offset())&(alignment-1)))
	hasFooter := expectGUID(r, "footer", storedFileFooter, ruleStoredFile)
	file.Damaged = !hasHeader || !hasFooter
	return file
}

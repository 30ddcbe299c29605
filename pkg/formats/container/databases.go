package container

import (
	"bytes"
	"encoding/binary"
	"path"
	"strings"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/internal/carve"
	"github.com/specctl/specctl/pkg/formats/internal/textvalue"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var ruleBrokenValue = wire.NewRule("container.broken-value", wire.Error, "specctl",
	"A database file or a bulk copy holds a value that is not whole, as when it is cut or runs on in another page.")

func (w *walk) opensDatabases() bool { return w.Values != nil && w.Values.Databases && w.only.isZero() }

// tableMembers returns the members that hold the tables of a workbook or of a .bacpac, or nil for another archive.
func tableMembers(z *archive.ZIP) (tables []archive.Member) {
	isWorkbook, isBacpac := z.Has("xl/workbook.xml"), z.Has("model.xml") && z.Has("Origin.xml")
	for _, m := range z.Members {
		isSheet := m.Name == "xl/sharedStrings.xml" || path.Dir(m.Name) == "xl/worksheets"
		if isWorkbook && isSheet || isBacpac && strings.EqualFold(path.Ext(m.Name), ".bcp") {
			tables = append(tables, m)
		}
	}
	return tables
}

// openTables lists the values in the tables, but not the tables themselves. If there are none, the archive is passed over as a whole.
func (w *walk) openTables(in *input.Input, tables []archive.Member, at level) {
	yield, found := w.yield, false
	w.yield = func(part Part) bool {
		if part.Fate == Decoded {
			if isTable := part.Input.Text == ""; isTable {
				return true
			}
			part.Input.Carved = true
		}
		found = true
		return yield(part)
	}
	deferText := w.DeferText
	w.DeferText = false // only a search tells whether a table is to be listed
	w.listZIP(in, &archive.ZIP{Members: tables}, at)
	w.yield, w.DeferText = yield, deferText
	if !found {
		w.emit(passOver(in, "a workbook or a .bacpac with no value in it"))
	}
}

// openDatabase lists the values in a SQLite file or in the output of bcp -n, and reports whether the input is either.
// Neither is parsed: the values are carved.
func (w *walk) openDatabase(in *input.Input, sample *input.Sample) bool {
	const largestBulkCopy = 256 << 20
	isKnown := bytes.HasPrefix(sample.Bytes, []byte("SQLite format 3\x00")) || strings.EqualFold(path.Ext(in.Name), ".bcp")
	if !isKnown && (sample.IsText() || in.KnownSize() > largestBulkCopy || in.KnownSize() < 0 && !sample.Whole) {
		return false
	}
	var hits, broken []carve.Hit
	carver := carve.Carver{Formats: w.Values.Formats, MaxSize: w.MaxSize, Rejected: func(h carve.Hit) { broken = append(broken, h) }}
	for hit, err := range carver.Hits(in, 0) {
		if err != nil {
			w.emit(Trouble(in, err))
			return true
		}
		hits = append(hits, hit)
	}
	// The formats put lengths before values too. So a file that one of them claims must open with a value and have more.
	count := len(hits) + len(broken)
	isBulkCopy := len(hits) > 0 && followsItsLength(in, hits[0]) && (!w.claims(sample) || hits[0].Offset == bcpPrefix && count > 1)
	if count == 0 || !isKnown && !isBulkCopy {
		return false
	}
	for _, hit := range broken {
		w.emit(lostMember(in.At(hit.Offset), ReasonSealed, ruleBrokenValue.At(hit.Offset, 0, "a value starts here, but is not whole")))
	}
	for _, hit := range hits {
		w.openHit(in, hit)
	}
	return true
}

// bcpPrefix is the size of the length that bcp -n puts before a varbinary(max).
const bcpPrefix = 8

func followsItsLength(in *input.Input, hit carve.Hit) bool {
	var prefix [bcpPrefix]byte
	return hit.Offset >= bcpPrefix && wire.ReadFullAt(in, prefix[:], hit.Offset-bcpPrefix) == nil &&
		binary.LittleEndian.Uint64(prefix[:]) == uint64(hit.Length)
}

func (w *walk) openHit(in *input.Input, hit carve.Hit) {
	data := make([]byte, hit.Length)
	if err := wire.ReadFullAt(in, data, hit.Offset); err != nil {
		w.emit(Trouble(in, err))
		return
	}
	member := valueIn(in, in.At(hit.Offset), data)
	member.Carved = true
	inheritUnchecked(member, in)
	w.emit(Of(member, Decoded))
}

// IsForgotten reports whether an [input.Input.Column] is one of forgotten knowledge.
func IsForgotten(column string) bool { return textvalue.IsForgotten(column) }

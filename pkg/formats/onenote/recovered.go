package onenote

import (
	"encoding/binary"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/specctl/specctl/pkg/formats/onestore"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// recoverText returns the text in the file's free space that none of its objects has, in stored order. In a damaged
// file, an object that no page reaches counts as free.
func (d *desktop) recoverText(trace *wire.Trace) (recovered []RecoveredText) {
	isReached := map[int64]bool{}
	for _, p := range d.parts {
		isReached[p.offset] = isReached[p.offset] || p.parsed
	}
	isFree := func(offset int64) bool { return d.isDamaged && !isReached[offset] }
	isFound := map[string]bool{}
	for _, region := range d.file.Regions() {
		if region.Name != onestore.RegionFree && (region.Name != onestore.RegionObject || !isFree(region.Offset)) {
			continue
		}
		for _, found := range textsIn(d.file.Data(region), region.Offset, d.file.Offset, trace) {
			if !isFound[found.Text] {
				isFound[found.Text] = true
				recovered = append(recovered, found)
			}
		}
	}
	if len(recovered) == 0 {
		return nil
	}
	isDeclared := declaredTexts(d.file, isFree)
	recovered = slices.DeleteFunc(recovered, func(r RecoveredText) bool { return isDeclared[r.Text] })

	all := slices.Collect(maps.Keys(isDeclared))
	for _, r := range recovered {
		all = append(all, r.Text)
	}
	slices.Sort(all)
	for i, r := range recovered {
		place, _ := slices.BinarySearch(all, r.Text)
		recovered[i].HalfTyped = place+1 < len(all) && extends(all[place+1], r.Text)
	}
	return recovered
}

// declaredTexts returns the texts of the objects that the file declares, apart from those that count as free.
func declaredTexts(f *onestore.File, isFree func(offset int64) bool) map[string]bool {
	texts, isRead := map[string]bool{}, map[int64]bool{}
	for object := range f.Objects() {
		if !isRead[object.Data.Offset] && !isFree(object.Data.Offset) {
			isRead[object.Data.Offset] = true
			texts[looseText(readProperties(object.Data, noReferences{}, id{}, nil))] = true
		}
	}
	return texts
}

// textsIn tries each place at which an object could have begun: every 8 bytes from the start of the file.
func textsIn(free []byte, offset, fileStart int64, trace *wire.Trace) (found []RecoveredText) {
	const alignment, mostTries = 8, 16
	budget := mostTries * len(free) // bytes that are tried in vain may be read again from the next place
	firstAligned := int((fileStart - offset) & (alignment - 1))
	for at := firstAligned; at < len(free); {
		length := alignment
		if mayStartObject(free[at:]) {
			if budget <= 0 {
				trace.Report(ruleLimit, offset+int64(at), int64(len(free)-at),
					"too much of this free space only looks like objects; the rest of it is not searched for text")
				break
			}
			r := newPropertyReader(wire.Payload{Offset: offset + int64(at), Data: free[at:]}, nil)
			all := r.read(noReferences{}, id{})
			budget -= r.idsRead
			if text := looseText(all); text != "" && !r.Failed() {
				found = append(found, RecoveredText{Text: text, Offset: offset + int64(at)})
				objectSize := len(free) - at - r.Len()
				length = (objectSize + alignment - 1) / alignment * alignment
			}
		}
		at += length
	}
	return found
}

// mayStartObject reports whether data opens with the header of an ID stream that a paragraph could have.
func mayStartObject(data []byte) bool {
	const streamFlags, mostIDs = 3 << 30, 4096
	if len(data) < 8 {
		return false
	}
	header := binary.LittleEndian.Uint32(data)
	return header&streamFlags != 0 && header&^streamFlags <= mostIDs
}

var linkField = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("\ufddfHYPERLINK \"([^\"]*)\"") })

// looseText returns the text of an object without its styles, which say what is hidden. A link's target stays in it.
func looseText(all properties) string {
	text := all.text().decoded()
	if strings.TrimSpace(strings.ReplaceAll(text, ObjectMark, "")) == "" {
		return ""
	}
	if strings.Contains(text, fieldMark) {
		text = linkField().ReplaceAllString(text, "<$1> ")
	}
	return equationMarks.Replace(text)
}

var equationMarks = strings.NewReplacer(string(mathOpen), "(", string(mathSeparator), ", ", string(mathClose), ")")

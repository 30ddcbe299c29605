// Command shapes writes the inputs of the benchmark that need the fixtures: shapes KIND N PATH.
package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture" //nolint:revive,staticcheck // a little language
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

func main() {
	shapes := map[string]func(n int) []byte{
		"saves": saves, "urls": urls, "pcap": pcap, "resets": resets, "saz": saz, "har": har, "ranges": ranges, "ntfs": ntfs, "ntfs-log": ntfsLog,
		"section": section, "revisions": revisions,
	}
	folders := map[string]func(n int, path string){"mixed": mixed, "night": night}
	if len(os.Args) != 4 || shapes[os.Args[1]] == nil && folders[os.Args[1]] == nil {
		log.Fatal("usage: shapes KIND N PATH")
	}
	n, path := Must(strconv.Atoi(os.Args[2])), os.Args[3]
	if fill := folders[os.Args[1]]; fill != nil {
		fill(n, path)
	} else {
		Must(0, os.WriteFile(path, shapes[os.Args[1]](n), 0o644))
	}
}

func noise(seed, size int) []byte {
	data := make([]byte, size)
	Must(rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(data))
	return data
}

func answer(url string, payload []byte) string {
	return HTTP(OK, "", MTOM(SOAP("Response", url, Included("Response", 1)), payload))
}

func question(url string, payload []byte) string {
	return HTTP(Post, "", MTOM(SOAP("Request", url, Included("Request", 1)), payload))
}

// saves is a download and n saves, each based on the last. They have only a few contents.
func saves(n int) []byte {
	stream := []byte(answer(URL, Download([]byte("firsthalf."))))
	base := uint32(11)
	for i := range uint32(n) {
		id := 1000 + 10*i
		data := Object{ID: id + 6, Data: fmt.Appendf(nil, "%5d", i%4)}
		group := Group(id+4, Node(100, 10, 101, id+5), Node(id+5, 5, id+6), data)
		stream = append(stream, question(URL, Put(id, Head(id, id+2, false), Revision(id+2, base, 100, id+4), group))...)
		stream = append(stream, HTTP(OK, "", SOAP("Response", URL, ""))...)
		base = id + 3
	}
	return stream
}

// urls is a download of each of n files.
func urls(n int) (stream []byte) {
	for i := range n {
		stream = append(stream, answer(fmt.Sprint(URL, i), Download([]byte("the same content")))...)
	}
	return stream
}

// pcap has n bytes of downloads, a connection for each.
func pcap(n int) []byte {
	const size = 100_000
	query := Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0})))
	var packets []Packet
	for i := range max(n/(size*114/100), 1) {
		url := fmt.Sprint(URL, i%50)
		packets = append(packets, Connection(uint16(1024+i), time.Duration(i)*3*time.Second, question(url, query),
			answer(url, Download(noise(i, size))))...)
	}
	return Pcap(Ethernet, 1<<16, packets)
}

// resets has n connections that are reset after a small download.
func resets(n int) []byte {
	query := Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0})))
	var packets []Packet
	for i := range n {
		calls := Connection(uint16(1024+i), time.Duration(i)*time.Millisecond, question(URL, query),
			answer(URL, Download([]byte("the same content"))))
		packets = append(packets, Reset(calls)...)
	}
	return Pcap(Ethernet, 1<<16, packets)
}

func saz(n int) []byte {
	query := Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0})))
	return DeflatedZIP("raw/1_c.txt", question(URL, query), "raw/1_s.txt", answer(URL, Download(noise(1, n))))
}

func har(n int) []byte {
	body := MTOM(SOAP("Response", URL, Included("Response", 1)), Download(noise(1, n)))
	return fmt.Appendf(nil,
		`{"log":{"entries":[{"request":{"url":%q},"response":{"content":{"encoding":"base64","text":%s}}}]}}`,
		URL, Must(json.Marshal([]byte(body))))
}

// ranges is a knowledge of 1,000 replicas whose n ranges have two clocks in turn. Those of an odd n lie elsewhere.
func ranges(n int) []byte {
	k := knowledge.Uniform(fsvca.Formats(), nil, nil)
	var clocks [2]knowledge.Clock
	for i := range 1000 {
		k.Replicas = append(k.Replicas, knowledge.ID(Join(make([]byte, 8), BE(i, 8))))
		for side := range clocks {
			tick := uint64(1 + (i+side)%2 + n%2*(i%3))
			clocks[side] = append(clocks[side], knowledge.Version{Replica: k.Replicas[i], Tick: tick})
		}
	}
	for i := range n {
		lower := knowledge.ID(Join(make([]byte, 16), BE(2*i+1+n%2, 8)))
		k.Ranges = append(k.Ranges, knowledge.Range{Lower: lower, Clock: clocks[i%2]})
	}
	return Must(fsvca.NewKnowledge(k)).Encode()
}

// ntfs is a VHD whose volume has n files of one cluster, in folders of 200.
func ntfs(n int) []byte {
	var files []NTFSFile
	for i := range n {
		files = append(files, ntfsFile(i, n))
	}
	tables := NTFS(2*n+16, (n+19)&^3, files...)
	return VirtualDisk{Size: 4096 * (2*n + 16), Sectors: SectorsOf(tables), ID: 1}.VHD(2 << 20)
}

func ntfsFile(i, n int) NTFSFile {
	f := NTFSFile{Record: 16 + i, Folder: 16 + i/200*200, Name: fmt.Sprint("file", i), Cluster: n + 16 + i, Count: 1}
	if i%200 == 0 {
		f.Folder = 5
	}
	return f
}

// night is a folder of n logs for the volume of 400,000 files. Each has 3,000 random writes, 3% of them to $MFT.
func night(n int, folder string) {
	const files, writesInLog = 400_000, 3000
	Must(0, os.MkdirAll(folder, 0o755))
	random := rand.New(rand.NewPCG(1, 1))
	logID := func(i int) uuid.UUID { return uuid.UUID{1, byte(i >> 8), byte(i)} }
	for i := range n {
		var writes []Write
		for range writesInLog {
			f := ntfsFile(random.IntN(files), files)
			if random.IntN(100) < 3 {
				writes = append(writes, WriteAt(4096+1024*uint64(f.Record), 0, NTFSRecord(f)))
			} else {
				writes = append(writes, WriteAt(4096*uint64(f.Cluster), 0, Fill(1, 512)))
			}
		}
		header := Header(1, 0)
		header.PreviousUniqueID, header.UniqueID = logID(i), logID(i+1)
		Must(0, os.WriteFile(filepath.Join(folder, fmt.Sprint(i, ".hrl")), Log(header, writes...), 0o644))
	}
}

// ntfsLog writes to every tenth file of that volume.
func ntfsLog(n int) []byte {
	var writes []Write
	for i := 0; i < n; i += 10 {
		writes = append(writes, WriteAt(4096*uint64(n+16+i), 0, Fill(1, 512)))
	}
	return Log(Header(1, 0), writes...)
}

// mixed is a folder of n small files: the samples in turn, and as many of text and of noise.
func mixed(n int, folder string) {
	samples := []string{
		"monday.hrl", "download.bin", "laptop.fsvca", "overrides.xml",
		"plans.one", "capture.saz", "client.csv", "transcript.txt",
	}
	for i := range n {
		data := noise(i, 8000)
		switch i % 3 {
		case 0:
			data = Sample(samples[i/3%len(samples)])
		case 1:
			data = bytes.Repeat(fmt.Appendf(nil, "2024-01-15 09:00:00 INFO request %d was served\n", i), 150)
		}
		path := filepath.Join(folder, strconv.Itoa(i/500), strconv.Itoa(i))
		Must(0, os.MkdirAll(filepath.Dir(path), 0o755))
		Must(0, os.WriteFile(path, data, 0o644))
	}
}

// section is a desktop OneNote section of n pages, each with 50 paragraphs, five revisions and a picture of 160 KB.
func section(n int) []byte {
	var book Notebook
	var pages []uint32
	for i := range n {
		space, revision := uint32(2+i), uint32(0)
		for minute := range 5 {
			objects := page(50, minute)
			if minute == 4 {
				objects = append(objects, Note(NotePage, 0x6000b, Refs(0x24001d5f, 7), Elements(NoteOutline, 12)),
					Note(12, 0x60011, Ref(0x20001c3f, 13)), NoteObject{ID: 13, Class: 0x80039, Blob: noise(i, 160_000)})
			}
			revision = book.Revise(space, 0, objects)
		}
		book.Publish(0, space, revision)
		pages = append(pages, space)
	}
	return book.Desktop(pages...)
}

// revisions is a desktop OneNote page of 20 paragraphs in n revisions. One in five has a base, as in real files.
func revisions(n int) []byte {
	var book Notebook
	revision := uint32(0)
	for minute := range n {
		if minute%5 != 4 {
			revision = 0
		}
		revision = book.Revise(2, revision, page(20, minute))
	}
	book.Publish(0, 2, revision)
	return book.Desktop(2)
}

// page is a whole page at some minute, in which one paragraph is new.
func page(paragraphs, minute int) (objects []NoteObject) {
	var elements []uint32
	for i := range paragraphs {
		text := fmt.Sprint("Paragraph ", i, " says what it has said for some time.")
		if i == minute%paragraphs {
			text = fmt.Sprint("This was written at minute ", minute, ".")
		}
		elements = append(elements, uint32(20+2*i))
		objects = append(objects, Paragraph(uint32(20+2*i), text)...)
	}
	return slices.Concat(PageObjects("Notes", 1, elements...), Edited(minute, "Editor 1"), objects)
}

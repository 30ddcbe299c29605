package formats_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

var update = flag.Bool("update", false, "write the built samples into testdata")

type samples map[string][]byte

func TestSamplesAreThoseThatTheCodeBuilds(t *testing.T) {
	s := samples{}
	s.addLogs()
	s.addMessages()
	s.addCaptures()
	s.addKnowledge()
	s.addItemSets()
	s.addEvents()
	s.addEvidence()
	for name, want := range s {
		path := filepath.Join(SampleDir(), name)
		if *update {
			Must(0, os.WriteFile(path, want, 0o644))
		}
		if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
			t.Errorf("testdata/%s is stale (%v); run: go test ./pkg/formats -update", name, err)
		}
	}
}

func (s samples) addLogs() {
	const day = 24 * time.Hour
	s["sunday.img"] = Join([]byte("boot"), make([]byte, 32<<10-4))
	s["monday.hrl"] = Log(Header(1, 128),
		WriteAt(0x2000, 5*time.Minute, Fill('a', 1024)), WriteAt(0x0200, 12*time.Minute, Fill('b', 512)), WriteAt(0x2000, 30*time.Minute, Fill('c', 512)),
		WriteAt(0x6000, 41*time.Minute, Fill('d', 2048)), WriteAt(0x2000, 55*time.Minute, Fill('e', 512)))
	s["tuesday.hrl"] = Log(Header(2, 128), WriteAt(0x2200, day+time.Minute, Fill('f', 512)), WriteAt(0x2000, day+2*time.Minute, Fill('g', 512)))
	s["evening.vhd"], s["night.hrl"] = Evening()
	s["crashed.hrl"] = Unclose(s["monday.hrl"])[:len(s["monday.hrl"])-400]
}

func (s samples) addMessages() {
	document := func(text string) []byte {
		return ZIP("[Content_Types].xml", "<Types>"+strings.Repeat("<Default/>", 40)+"</Types>", "word/document.xml", "<document>"+text+"</document>")
	}
	draft, final := document("Draft"), document("Final wording")
	editors := Wrapped(`<EditorsTable><Editor><CacheID>` + Base + `</CacheID><FriendlyName>Editor 1</FriendlyName><LoginName>editor-1</LoginName>` +
		`<EmailAddress>editor-1@files.example</EmailAddress><HasEditorPermission>true</HasEditorPermission><Timeout>638409096000000000</Timeout>` +
		`<Metadata><Colour>AQI=</Colour></Metadata></Editor></EditorsTable>`)
	query := Request(Operation(0x42, 1, 2, 0, Single(0x51, []byte{0})))
	s["draft.docx"], s["final.docx"] = draft, final
	s["download.bin"], s["save.bin"] = Download(draft), Save(final, len(draft)/2)
	s["every-request.bin"], s["every-response.bin"] = EveryRequest(), EveryResponse()
	s["plans.one"], s["desk.one"] = Plans(), DesktopPlans()
	s["cache.fsd"] = Cache(Revision(10, 0, 100, 20), Chunked(draft))
	s["section.one"] = OneNote(Head(5, 10, true), Manifest("1f937cb4-b26f-445f-b9f8-17e20160e461"), Revision(10, 0, 0, 20),
		Element(20, 5, Compound(0x1d, nil, Single(0x05, ID(100), ID(22), Compact(1), Compact(0), Compact(0))), Compound(0x1e, nil, Single(0x1c, IDs(), Compact(0), ID(22)))),
		Element(22, 10, Single(0x02, Binary([]byte("%PDF-1.4\n%%EOF\n")))))

	ask := SOAP("Request", URL, Inline("Request", 1, "", query)+Inline("Request", 2, ` PartitionID="`+EditorsPartition+`"`, query))
	answer := MTOM(SOAP("Response", URL, Inline("Response", 2, "", Download(editors))+Included("Response", 1)), s["download.bin"])
	s["response.http"] = []byte(HTTP(OK, "", answer))
	s["capture.saz"] = ZIP("_index.htm", "", "raw/1_c.txt", HTTP("GET /logo.png HTTP/1.1", "", ""), "raw/1_s.txt", HTTP("HTTP/1.1 404 Not Found", "", "<html/>"),
		"raw/2_c.txt", HTTP(Post, "", ask), "raw/2_s.txt", string(s["response.http"]),
		"raw/3_c.txt", HTTP(Post, "", MTOM(SOAP("Request", URL, Included("Request", 1)), s["save.bin"])), "raw/3_s.txt", HTTP("HTTP/1.1 401 Unauthorized", "", ""))
	s["capture.har"] = fmt.Appendf(nil, `{"log":{"version":"1.2","entries":[{"request":{"url":%q,"postData":{"text":%q}},"response":{"content":{"encoding":"base64","text":%q}}}]}}`+"\n",
		URL, ask, base64.StdEncoding.EncodeToString([]byte(answer)))
}

func (s samples) addKnowledge() {
	laptop, server := knowledge.ID("\x11\x11\x11\x11\x11\x11\x11\x41\x81\x11\x11\x11\x11\x11\x11\x11"), knowledge.ID("\x22\x22\x22\x22\x22\x22\x22\x42\x82\x22\x22\x22\x22\x22\x22\x22")
	clock := func(a, b uint64) knowledge.Clock {
		return knowledge.Clock{{Replica: laptop, Tick: a}, {Replica: server, Tick: b}}
	}
	file := func(n byte) knowledge.ID { return fsvca.NewSyncGID(true, Monday, uuid.UUID{6: 0x40, 8: 0x80, 15: n}) }
	encode := func(k *knowledge.Knowledge) []byte { return Must(fsvca.NewKnowledge(k)).Encode() }
	uniform := func(a, b uint64, replicas ...knowledge.ID) *knowledge.Knowledge {
		return knowledge.Uniform(fsvca.Formats(), replicas, clock(a, b))
	}
	partial := uniform(9, 7, server, laptop)
	partial.Ranges = append(partial.Ranges, knowledge.Range{Lower: file(2), Clock: clock(5, 7)})
	s["laptop.fsvca"], s["server.fsvca"] = encode(uniform(12, 4, laptop, server)), encode(partial)

	s["scopes.csv"] = fmt.Appendf(nil, "1,Laptop,0x%X\r\n2,Server,0x%X\r\n3,Shop,0x%X\r\n", s["laptop.fsvca"],
		encode(uniform(12, 7, server, laptop)), s["server.fsvca"])
	// The database provider has variable item IDs, and its stores keep stale copies.
	store := func(blobs ...*knowledge.Knowledge) []byte {
		b := Join(make([]byte, 16), LE(0x00357b9d, 4), make([]byte, 492))
		for _, k := range blobs {
			k.Formats.Item = knowledge.IDFormat{Variable: true, MaxLength: 10242}
			k.Ranges[0].Lower = "\x00"
			b = Join(b, encode(k), make([]byte, 356))
		}
		return b
	}
	s["laptop.sdf"] = store(uniform(3, 4, laptop, server), uniform(12, 4, laptop, server))
	s["server.sdf"] = store(uniform(9, 28, server, laptop), uniform(2, 20, server, laptop))

	item := func(n byte) knowledge.ID { return knowledge.ID(append(make([]byte, 23), n)) }
	var xml bytes.Buffer
	Must(0, xssk.Encode(&xml, knowledge.FromOverrides(fsvca.Formats(), []knowledge.ID{laptop, server}, clock(9, 7),
		[]knowledge.Override{{First: item(0x20), Last: item(0x2f), Clock: clock(6, 7)}}, []knowledge.Override{{First: item(0x40), Last: item(0x40), Clock: clock(9, 8)}},
		[]knowledge.Unit{{Item: item(0x40), ChangeUnit: "\x03", Clock: clock(10, 8)}})))
	s["overrides.xml"] = xml.Bytes()
	s["invalid.xml"] = []byte(strings.NewReplacer(`sync:tickCount="6"`, `sync:TickCount="6"`, `sync:replicaKey="0" sync:tickCount="10"`, `sync:replicaKey="4" sync:tickCount="10"`).Replace(xml.String()))

	r := Must(replica.New(laptop))
	Must(r.Record(replica.Edit{SyncGID: file(1)}, replica.Edit{SyncGID: file(2)}, replica.Edit{SyncGID: file(2), Delete: true, Winner: new(file(1))}))
	s["replica.json"] = Must(r.Marshal())
	s["changes.fsvca"] = Must(r.Changes(Must(replica.New(server)).Knowledge(), replica.Limits{})).Encode()
}

func (s samples) addItemSets() {
	var client, server []negentropy.Item
	for i := range 40 {
		item := negentropy.Item{Timestamp: 1705309200 + 60*uint64(i), ID: sha256.Sum256(fmt.Appendf(nil, "note %d", i))}
		line := fmt.Appendf(nil, "%d,%s\n", item.Timestamp, item.ID)
		if i != 7 && i != 30 {
			client, s["client.csv"] = append(client, item), append(s["client.csv"], line...)
		}
		if i != 21 {
			server, s["server.csv"] = append(server, item), append(s["server.csv"], line...)
			s["events.jsonl"] = fmt.Appendf(s["events.jsonl"], `{"id":"%s","created_at":%d,"kind":%d,"pubkey":"%064x","tags":[["t","%s"]]}`+"\n",
				item.ID, item.Timestamp, 1+6*(i%2), 1+i%3, []string{"go", "sync"}[i/20])
		}
	}
	c := Must(negentropy.NewClient(Must(negentropy.NewSet(client)), negentropy.Options{}))
	other := Must(negentropy.NewServer(Must(negentropy.NewSet(server)), negentropy.Options{}))
	for message := c.Start(); message != nil; {
		answer := Must(other.Answer(message))
		s["transcript.txt"], s["answer.neg"] = fmt.Appendf(s["transcript.txt"], "client %x\nserver %x\n", message, answer), answer
		message = Must(c.Next(answer))
	}
}

func (s samples) addEvidence() {
	random := rand.NewChaCha8([32]byte{})
	for _, name := range []string{"download.bin", "laptop.fsvca", "tuesday.hrl", "overrides.xml", ""} {
		noise := make([]byte, 1000)
		Must(random.Read(noise))
		s["evidence.img"] = Join(s["evidence.img"], noise, s[name])
	}
}

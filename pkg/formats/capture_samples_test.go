package formats_test

import (
	"fmt"
	"slices"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
)

// addCaptures builds a morning's work on one document, as tcpdump would have taken it.
func (s samples) addCaptures() {
	document := func(revision int, modified, text string) []byte {
		core := fmt.Sprintf(`<coreProperties><lastModifiedBy>Editor 1</lastModifiedBy><revision>%d</revision>`+
			`<modified>%s</modified></coreProperties>`, revision, modified)
		return ZIP("[Content_Types].xml", "<Types/>", "word/document.xml", "<document>"+text+"</document>",
			"docProps/core.xml", core)
	}
	const kept = 57 // the first member, which every version has
	first, second, third := document(1, "2024-01-12T16:20:00Z", "Draft"),
		document(2, "2024-01-15T09:11:58Z", "Better"), document(3, "2024-01-15T09:29:59Z", "Final")
	save := func(n uint32, content []byte) string {
		return Ask(URL, SignedSave(n, string(content[:kept]), string(content[kept:])))
	}
	envelope := func(line, side, sub string) string { return HTTP(line, "", SOAP(side, URL, sub)) }
	join := `<SubRequest SubRequestToken="1" Type="Coauth"><SubRequestData CoauthRequestType="JoinCoauthoring"/></SubRequest>`
	packets := slices.Concat(
		Connection(50001, 0,
			envelope(Post, "Request", join),
			envelope(OK, "Response", `<SubResponse SubRequestToken="1" ErrorCode="Success"/>`),
			Ask(URL, Query()), Reply(URL, SignedDownload(string(first[:kept]), string(first[kept:])))),
		Connection(50002, 12*time.Minute, save(1, second), Reply(URL, Saved())),
		Connection(50003, 30*time.Minute, save(2, third),
			envelope(OK, "Response", `<SubResponse SubRequestToken="1" ErrorCode="FileAlreadyLockedOnServer"/>`)))
	s["capture.pcap"] = Pcap(Ethernet, 65535, packets)
}

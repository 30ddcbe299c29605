package formats_test

import (
	"crypto/sha256"
	"fmt"

	. "github.com/specctl/specctl/internal/fixture"
)

// addEvents adds an old dump, and what a relay has made of it since.
func (s samples) addEvents() {
	minute := int64(0)
	event := func(author, kind int, tags string, files ...string) [sha256.Size]byte {
		minute++
		key, time := fmt.Sprintf("%x", sha256.Sum256([]byte{byte(author)})), Monday.Unix()+60*minute
		id := sha256.Sum256(fmt.Appendf(nil, `[0,%q,%d,%d,[%s],"note <%d>"]`, key, time, kind, tags, minute))
		for _, file := range files {
			s[file] = fmt.Appendf(s[file], `{"id":"%x","pubkey":%q,"created_at":%d,"kind":%d,"tags":[%s],"content":"note <%d>"}`+"\n",
				id, key, time, kind, tags, minute)
		}
		return id
	}
	const dump, relay = "dump.jsonl", "relay.jsonl"
	event(1, 0, "", dump)
	event(1, 0, "", relay)
	event(1, 30023, `["d","plan"]`, dump)
	event(1, 30023, `["d","other"]`, dump, relay)
	event(1, 30023, `["d","plan"]`, dump, relay)
	own, others := event(2, 1, "", dump), event(1, 1, "", dump)
	event(2, 5, fmt.Sprintf(`["e","%x"],["e","%x"]`, own, others), relay)
	event(2, 1, `["expiration","1705400000"]`, dump)
	event(2, 20001, "", dump)
	event(2, 1, "", dump, relay)
}

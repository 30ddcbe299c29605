package negentropy

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
)

// A Client runs one exchange, and learns the difference.
type Client struct {
	side
	have map[Item]bool
	need map[ID]bool
}

// NewClient returns a client of set.
func NewClient(set *Set, options Options) (*Client, error) {
	return &Client{side{set, options}, map[Item]bool{}, map[ID]bool{}}, options.Check()
}

// Start returns the first message.
func (c *Client) Start() []byte {
	out := frame{bytes: []byte{Version}}
	out.describe(c.set, c.set.first, c.set.last, infiniteBound)
	return out.bytes
}

// Next takes the server's answer and returns the next message, or nil when the exchange is done.
func (c *Client) Next(answer []byte) ([]byte, error) {
	if Matches(answer) && answer[0] != Version {
		return nil, fmt.Errorf("the server asks for protocol version %d, and only version 1 is spoken here",
			answer[0]&0x0f)
	}
	next, err := c.answer(answer, c.compare)
	if len(next) <= 1 { // nothing but the version byte is left to say
		return nil, err
	}
	return next, nil
}

// compare notes the difference between our items from start to end and the server's list of that range.
func (c *Client) compare(start, end int, list *Range) {
	matched := make(map[ID]bool, list.Count())
	for id := range list.IDs() {
		matched[id] = false
	}
	for i := start; i < end; i++ {
		item := *c.set.at(i)
		if _, theirs := matched[item.ID]; theirs {
			matched[item.ID] = true
		} else {
			c.have[item] = true
		}
	}
	for id, ours := range matched {
		if !ours {
			c.need[id] = true
		}
	}
}

// Found returns how many differences have been found so far.
func (c *Client) Found() int { return len(c.have) + len(c.need) }

// A Result is the difference between the client's IDs and the server's. Each list is sorted.
type Result struct {
	// Have are the IDs that only the client has, and Need those that only the server has.
	Have, Need []ID
	// Moved are the IDs that both have, but that were seen under different timestamps.
	Moved []ID
}

// Result returns the difference, which is whole once [Client.Next] has returned nil.
func (c *Client) Result() Result {
	have, need, moved := map[ID]bool{}, maps.Clone(c.need), map[ID]bool{}
	for item := range c.have {
		have[item.ID] = true
	}
	// One pass over the set finds the reported IDs that it also holds under another timestamp.
	// A Bloom filter of one hash spares most items the look-ups.
	const filterBits, goldenRatio = 20, 0x9e3779b97f4a7c15
	slot := func(id *ID) uint64 {
		folded := binary.LittleEndian.Uint64(id[:]) ^ binary.LittleEndian.Uint64(id[24:])
		return folded * goldenRatio >> (64 - filterBits)
	}
	filter := make([]uint64, 1<<filterBits/64)
	for _, ids := range []map[ID]bool{have, need} {
		for id := range ids {
			filter[slot(&id)/64] |= 1 << (slot(&id) % 64)
		}
	}
	for i := c.set.first; i < c.set.last && c.Found() > 0; i++ {
		item := c.set.at(i)
		bit := slot(&item.ID)
		mayBeReported := filter[bit/64]>>(bit%64)&1 != 0
		if mayBeReported && (need[item.ID] || have[item.ID] && !c.have[*item]) {
			moved[item.ID] = true
			delete(have, item.ID)
			delete(need, item.ID)
		}
	}
	return Result{sortedIDs(have), sortedIDs(need), sortedIDs(moved)}
}

func sortedIDs(ids map[ID]bool) []ID { return slices.SortedFunc(maps.Keys(ids), ID.Compare) }

package packets

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/gopacket/gopacket/layers"
)

// A partial is a datagram of which some fragments have come.
type partial struct {
	fragments []datagram
	first     Stamp
	link      uint16
}

// mostPartials limits the datagrams that wait, and mostFragments the pieces of each.
const mostPartials, mostFragments = 1024, 256

// join keeps a fragment, and returns its datagram once that is whole.
func (c *Capture) join(fragment datagram, link uint16) (whole datagram, ok bool) {
	key := fragment.datagramKey
	if len(c.partials) == mostPartials && c.partials[key] == nil {
		c.dropPartials(func(*partial) bool { return true })
	}
	p := cmp.Or(c.partials[key], &partial{first: c.last, link: link})
	c.partials[key] = p
	if len(p.fragments) < mostFragments {
		fragment.payload = bytes.Clone(fragment.payload)
		p.fragments = append(p.fragments, fragment)
	}
	slices.SortStableFunc(p.fragments, func(a, b datagram) int { return cmp.Compare(a.offset, b.offset) })
	if p.fragments[len(p.fragments)-1].more {
		return datagram{}, false
	}
	whole = datagram{datagramKey: key}
	for _, f := range p.fragments {
		if f.offset > len(whole.payload) || f.missing > 0 {
			return datagram{}, false
		}
		whole.payload = append(whole.payload, f.payload[min(len(whole.payload)-f.offset, len(f.payload)):]...)
	}
	delete(c.partials, key)
	return whole, true
}

// dropPartials gives up on datagrams that are not whole. Those that may be TCP are counted.
func (c *Capture) dropPartials(isDue func(*partial) bool) {
	for key, p := range c.partials {
		if !isDue(p) {
			continue
		}
		delete(c.partials, key)
		if key.protocol == layers.IPProtocolTCP || p.fragments[0].hasExtension() {
			c.Tally.count(Unreadable, p.link, p.first, len(p.fragments))
		}
	}
}

package timeline

import (
	"cmp"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var ruleUserInDoubt = wire.NewRule("fsshttp.user-in-doubt", wire.Note, "specctl",
	"Several users share an address, a connection or a client ID, as behind a proxy, so some calls are given to none.")

// A clue is something that the calls of one client share: an exchange, a client ID, a connection, or an address
// within one capture.
type clue struct {
	exchange, connection, capture int
	clientID, address             string
}

// clients gathers what tells one user's calls from another's.
type clients struct {
	// introductions are the answers to WhoAmI.
	introductions []fsshttp.Call
	// ids are the client IDs that the requests of each exchange give.
	ids map[int][]string
}

func (c *clients) learn(call fsshttp.Call) {
	// Other sub-responses have such attributes too, about other people.
	isWhoAmI := call.Type == "WhoAmI" || call.Type == ""
	if call.IsResponse && isWhoAmI && call.User != (fsshttp.User{}) {
		c.introductions = append(c.introductions, call)
	}
	if exchange := call.Caller.Exchange; call.ClientID != "" && !slices.Contains(c.ids[exchange], call.ClientID) {
		c.ids[exchange] = append(c.ids[exchange], call.ClientID)
	}
}

// clues lists those of a call, the surest first. An address counts only in a packet capture, since a Fiddler
// archive may give the same one for every user.
func (c *clients) clues(caller fsshttp.Caller) (clues []clue) {
	if caller.Exchange == 0 {
		return nil
	}
	clues = append(clues, clue{exchange: caller.Exchange})
	for _, id := range c.ids[caller.Exchange] {
		clues = append(clues, clue{clientID: id})
	}
	if caller.Proxied {
		return clues
	}
	if caller.Connection != 0 {
		clues = append(clues, connectionOf(caller))
	}
	if caller.Capture != 0 && caller.Address != "" {
		clues = append(clues, addressOf(caller))
	}
	return clues
}

func connectionOf(c fsshttp.Caller) clue { return clue{connection: c.Connection} }
func addressOf(c fsshttp.Caller) clue    { return clue{capture: c.Capture, address: c.Address} }

// usersByClue returns the users whose WhoAmI calls have each clue.
func (c *clients) usersByClue() map[clue][]string {
	users := map[clue][]string{}
	spellings := map[string]string{} // a login is the same whatever its case, and its name may change
	for _, each := range c.introductions {
		identity := strings.ToLower(cmp.Or(each.User.Login, each.User.Name))
		spellings[identity] = cmp.Or(spellings[identity], userWords(each.User))
		for _, known := range c.clues(each.Caller) {
			if !slices.Contains(users[known], spellings[identity]) {
				users[known] = append(users[known], spellings[identity])
			}
		}
	}
	// Two users on one connection show a proxy that pools them, so none of its connections tells its users apart.
	pools := map[clue]bool{}
	for _, each := range c.introductions {
		pools[addressOf(each.Caller)] = pools[addressOf(each.Caller)] || len(users[connectionOf(each.Caller)]) > 1
	}
	for _, each := range c.introductions {
		if address := addressOf(each.Caller); pools[address] && users[address] != nil {
			users[connectionOf(each.Caller)] = users[address]
		}
	}
	return users
}

func userWords(u fsshttp.User) string {
	if u.Name == "" || u.Login == "" || u.Name == u.Login {
		return cmp.Or(u.Name, u.Login)
	}
	return u.Name + " (" + u.Login + ")"
}

// name gives each event the user of its surest clue. If that clue has several users, it gives none and says so.
func (c *clients) name(events []*Event) (findings []wire.Finding) {
	users, told := c.usersByClue(), map[string]bool{}
	for _, e := range events {
		clues := c.clues(e.caller)
		i := slices.IndexFunc(clues, func(each clue) bool { return users[each] != nil })
		if i < 0 {
			continue
		}
		candidates := users[clues[i]]
		if len(candidates) == 1 {
			e.User = &candidates[0]
			continue
		}
		e.PossibleUsers = candidates
		if names := strings.Join(candidates, " and "); !told[names] {
			told[names] = true
			f := ruleUserInDoubt.At(0, 0, "%s share %s, so this call and others like it are given to no user", names,
				cmp.Or(e.caller.Address, "a client ID"))
			f.Source = e.Source
			findings = append(findings, f)
		}
	}
	return findings
}

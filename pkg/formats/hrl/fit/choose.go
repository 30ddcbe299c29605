package fit

import (
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleWhichDisk = wire.NewRule("disk.which-logs", wire.Error, "specctl",
		"The logs form several chains, as those of several disks do, and nothing shows which belongs to the disk.")
	ruleDataWriteGUID = wire.NewRule("disk.data-write-guid", wire.Note, "MS-HRL 2.2, MS-VHDX 2.2.2",
		"No log has the data-write GUID of the VHDX. That also changes whenever the disk is opened for writing.")
)

// Choose separates the logs of a disk from those of others. id is the data-write GUID of a VHDX, or zero. It returns a
// finding about each log that it leaves out, and one if it cannot tell.
func Choose(logs []*hrl.Log, disk ntfsmap.Disk, id uuid.UUID) (own, others []*hrl.Log, findings []wire.Finding, err error) {
	chains := chainsOf(logs)
	if len(chains) <= 1 {
		return logs, nil, nil, nil
	}
	votes := make([]int, len(chains))
	for i, chain := range chains {
		if votes[i], err = voteOn(chain, disk, id); err != nil {
			return nil, nil, nil, err
		}
	}
	best, kept := slices.Max(votes), 0
	for i, chain := range chains {
		if votes[i] == best {
			own = append(own, chain...)
			kept++
			continue
		}
		others = append(others, chain...)
		left := ruleOtherDisk.At(0, 0, "this log and its chain, %s in all, seem to be another disk's, and are left out",
			wire.Count(len(chain), "log"))
		findings = append(findings, wire.From(chain[0].Name(), []wire.Finding{left})...)
	}
	if kept > 1 && best <= 0 {
		doubt := ruleWhichDisk.At(0, 0, "the logs form %d chains, and nothing shows which is this disk's; all are counted", kept)
		findings = append(findings, wire.From(own[0].Name(), []wire.Finding{doubt})...)
	}
	return own, others, findings, nil
}

// voteOn returns 1 if something shows that a chain is the disk's, -1 if something shows that it is not, or else 0.
func voteOn(chain []*hrl.Log, disk ntfsmap.Disk, id uuid.UUID) (int, error) {
	if hasGUID(chain, id) {
		return 1, nil
	}
	switch e, err := Compare(chain, disk); {
	case e.isPastEnd || e.isOtherDisk():
		return -1, err
	case e.sameFiles > e.otherFiles || e.holdsMost():
		return 1, err
	default:
		return 0, err
	}
}

func hasGUID(logs []*hrl.Log, id uuid.UUID) bool {
	has := func(log *hrl.Log) bool { return log.Header.DataWriteGUID != nil && *log.Header.DataWriteGUID == id }
	return id != uuid.Nil && slices.ContainsFunc(logs, has)
}

// CheckGUID notes that no log names the data-write GUID of a VHDX.
func CheckGUID(logs []*hrl.Log, id uuid.UUID) []wire.Finding {
	if id == uuid.Nil || len(logs) == 0 || logs[0].Header.DataWriteGUID == nil || hasGUID(logs, id) {
		return nil
	}
	return []wire.Finding{ruleDataWriteGUID.At(0, 0,
		"its data-write GUID is %s, and no log has that: it is another disk, or has been opened for writing since", id)}
}

// chainsOf groups the logs that their IDs or their data-write GUIDs connect, each group in order.
func chainsOf(logs []*hrl.Log) (chains [][]*hrl.Log) {
	links, _ := hrl.Chain(logs)
	byGUID, current := map[uuid.UUID]int{}, 0
	for _, link := range links {
		guid := link.Log.Header.DataWriteGUID
		if link.Relation == hrl.First || len(chains) == 0 {
			current = len(chains)
			chains = append(chains, nil)
		} else if link.Relation == hrl.AfterGap && guid != nil {
			if known, found := byGUID[*guid]; found {
				current = known
			}
		}
		if guid != nil {
			byGUID[*guid] = current
		}
		chains[current] = append(chains[current], link.Log)
	}
	return chains
}

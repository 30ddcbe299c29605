// Package fit tells how a disk stands to some Hyper-V Replica logs: whether it is theirs, and whether it is from before
// or after them. Replaying logs onto a later disk destroys files.
//
// [Choose] picks a disk's logs from those of several. [Compare] returns [Evidence], whose methods give the findings.
package fit

import (
	"cmp"
	"fmt"
	"iter"

	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleLater = wire.NewRule("disk.later", wire.Warning, "specctl",
		"The disk is later than the logs, so replaying them damages its files. For a replay in place it is an error, unless that is forced.")
	ruleNotEarlier = wire.NewRule("disk.not-earlier", wire.Warning, "specctl",
		"The disk that should be from before the logs already holds most of their data.")
	ruleEarlier = wire.NewRule("disk.earlier", wire.Warning, "specctl",
		"The disk that should be from after the logs seems to be from before them.")
	ruleOtherDisk = wire.NewRule("disk.other", wire.Warning, "specctl",
		"Some logs seem to be those of another disk.")
)

// A writeList lists writes in the order in which they were made, and can be ranged over again.
type writeList = iter.Seq2[*hrl.Log, hrl.Entry]

// A Standing says whether a disk is from before or after some logs.
type Standing string

// The standings.
const (
	Unknown Standing = "unknown"
	Earlier Standing = "earlier"
	// Replayed holds the logs' data up to some point, or all of it, as after a replay that was interrupted or finished.
	Replayed Standing = "replayed"
	// NotEarlier holds most of the data, but not as a replay leaves it. The guest may only have rewritten the same bytes.
	NotEarlier Standing = "not_earlier"
	Later      Standing = "later"
)

// Evidence is what was compared, and what that showed.
type Evidence struct {
	Standing Standing `json:"standing"`
	// Records counts the NTFS file records that both have. Newer and Older count the disk's, against the logs' last copy.
	Records int `json:"records"`
	Newer   int `json:"newer_records"`
	Older   int `json:"older_records"`
	// Sectors counts a sample of the distinctive sectors that the logs leave, and Present those that the disk has.
	Sectors int `json:"sectors"`
	Present int `json:"present_sectors"`

	// sameFiles and otherFiles count the records that are known to describe the same file in both, or another.
	sameFiles, otherFiles int
	isPastEnd             bool // a write goes past the end of the disk
	// isOutOfOrder is set if the disk has a write, but has something else where one before it went.
	isOutOfOrder bool
	// hasChange is set if the disk has the last of several contents that the logs give a sector.
	hasChange bool
}

// Compare reads the file records that logs write, and a sample of their data. The logs are in the order of their chain.
func Compare(logs []*hrl.Log, disk ntfsmap.Disk) (Evidence, error) {
	e, err := compare(disk, func(yield func(*hrl.Log, hrl.Entry) bool) {
		for _, log := range logs {
			for entry := range log.Entries() {
				if entry.State != hrl.Damaged && entry.DataOffset != hrl.NoData && !yield(log, entry) {
					return
				}
			}
		}
	})
	for _, log := range logs {
		if log.Err() != nil {
			return e, fmt.Errorf("%s: %w", log.Name(), log.Err())
		}
	}
	return e, err
}

// CompareReplay is [Compare] for the writes that a replay will make.
func CompareReplay(replay *hrl.Replay, disk ntfsmap.Disk) (Evidence, error) {
	e, err := compare(disk, replay.Writes())
	return e, cmp.Or(replay.Err(), err)
}

func compare(disk ntfsmap.Disk, writes writeList) (Evidence, error) {
	var e Evidence
	count, err := e.compareRecords(writes, disk)
	if err == nil {
		err = e.compareSectors(writes, count, disk)
	}
	e.Standing = e.judge()
	return e, err
}

func (e Evidence) holdsMost() bool { return 2*e.Present > e.Sectors }

func (e Evidence) judge() Standing {
	switch {
	case e.Newer > 0:
		return Later
	case e.Present > 0 && !e.isOutOfOrder && (e.holdsMost() || e.hasChange):
		return Replayed
	case e.Older > 0:
		return Earlier
	case e.holdsMost() && e.hasChange:
		return Later
	case e.holdsMost():
		return NotEarlier
	case e.Sectors > 0 && e.Records == 0:
		return Earlier // or so much later that the data is gone
	default:
		return Unknown
	}
}

// String says what was compared.
func (e Evidence) String() string {
	records := fmt.Sprintf("%s, %d newer and %d older on the disk", wire.Count(e.Records, "NTFS file record"), e.Newer, e.Older)
	sectors := fmt.Sprintf("%s, %d of them already on the disk", wire.Count(e.Sectors, "sector"), e.Present)
	switch {
	case e.Records > 0 && e.Sectors > 0:
		return records + "; " + sectors
	case e.Records > 0:
		return records
	case e.Sectors > 0:
		return sectors
	default:
		return "nothing: the logs hold no NTFS file record of this disk, and no distinctive data"
	}
}

func (e Evidence) isOtherDisk() bool { return e.otherFiles > e.sameFiles && e.Present == 0 }

// ForReplay returns what speaks against replaying the logs onto the disk.
func (e Evidence) ForReplay() []wire.Finding {
	switch {
	case e.Standing == Later:
		return e.finding(ruleLater, "the disk is later than the logs, and logs only go forward")
	case e.isOtherDisk():
		return e.finding(ruleOtherDisk, "the logs describe other files than the disk has, so they seem to be another disk's")
	case e.Standing == NotEarlier:
		return e.finding(ruleNotEarlier, "the disk already holds most of the logs' data, so it may be later than they are")
	default:
		return nil
	}
}

// ForBase returns what speaks against the disk being the one before the logs.
func (e Evidence) ForBase() []wire.Finding {
	if e.Standing == Replayed && e.holdsMost() && e.Older == 0 {
		return e.finding(ruleNotEarlier, "the disk already holds the logs' data, so it seems to be from after them")
	}
	return e.ForReplay()
}

// ForResult returns what speaks against the disk being from after the logs.
func (e Evidence) ForResult() []wire.Finding {
	switch {
	case e.isOtherDisk():
		return e.ForReplay()
	case e.Older > e.Newer:
		return e.finding(ruleEarlier, "the disk seems to be from before the logs")
	case e.Standing == Earlier && e.Present == 0:
		return e.finding(ruleEarlier, "the disk has none of the logs' data, so it may be from before them, or another disk")
	default:
		return nil
	}
}

func (e Evidence) finding(rule *wire.Rule, text string) []wire.Finding {
	return []wire.Finding{rule.At(0, 0, "%s (compared %s)", text, e)}
}

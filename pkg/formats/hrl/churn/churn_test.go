package churn_test

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/churn"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const clusters, records = 40, 32

func record(f NTFSFile) Write  { return WriteAt(4096+1024*uint64(f.Record), 0, NTFSRecord(f)) }
func erase(number int) Write   { return WriteAt(4096+1024*uint64(number), 0, make([]byte, 1024)) }
func data(cluster int) Write   { return WriteAt(4096*uint64(cluster), 0, Fill('d', 4096)) }
func sector(cluster int) Write { return WriteAt(4096*uint64(cluster), 0, Fill('s', 512)) }

// inside writes one sector at an offset into a cluster.
func inside(cluster, offset uint64) Write { return WriteAt(4096*cluster+offset, 0, Fill('i', 512)) }

// count returns the bytes of each row but that of $MFT.
func count(t *testing.T, files []NTFSFile, logs ...[]Write) map[string]int64 {
	raw := volume(files...)
	var trace wire.Trace
	disk := ntfsmap.Disk{Bytes: bytes.NewReader(raw), Size: int64(len(raw))}
	got := map[string]int64{}
	for _, row := range Must(churn.Count(chainOf(logs...), disk, churn.Options{IsBase: true, Trace: &trace})) {
		switch {
		case row.Path == nil:
			got["nobody"] += row.BytesWritten
		case *row.Path == "$MFT":
		case row.Change == nil:
			got[*row.Path] += row.BytesWritten
		default:
			got[*row.Path+" "+string(*row.Change)] += row.BytesWritten
		}
	}
	WantRules(t, trace.Findings())
	return got
}

func TestWhoGetsTheBytes(t *testing.T) {
	old := NTFSFile{Record: 16, Folder: 5, Name: "old", Cluster: 20, Count: 1}
	heir := NTFSFile{Record: 17, Folder: 5, Name: "heir", Cluster: 20, Count: 2}
	late := NTFSFile{Record: 18, Folder: 5, Name: "late", Cluster: 30, Count: 2}
	grown, renamed := old, old
	grown.Count, renamed.Name = 2, "other"
	type rows = map[string]int64
	for name, c := range map[string]struct {
		logs [][]Write
		want rows
	}{
		"a record in the next log":   {[][]Write{{data(30)}, {record(late)}}, rows{"late new": 4096}},
		"and two logs later":         {[][]Write{{data(30)}, {data(20)}, {record(late)}}, rows{"late new": 4096, "old": 4096}},
		"a cluster that is reused":   {[][]Write{{data(30), data(31)}, {sector(30), record(late)}}, rows{"nobody": 4096, "late new": 4608}},
		"reused at another sector":   {[][]Write{{inside(30, 1024), inside(31, 1024)}, {inside(30, 3072), record(late)}}, rows{"nobody": 512, "late new": 1024}},
		"reused at an earlier one":   {[][]Write{{inside(30, 3072), inside(31, 3072)}, {inside(31, 1024), record(late)}}, rows{"nobody": 512, "late new": 1024}},
		"only a neighbour is reused": {[][]Write{{data(30)}, {data(29), data(31), record(late)}}, rows{"nobody": 4096, "late new": 8192}},
		"a file that has grown":      {[][]Write{{data(20), data(21)}, {record(grown)}}, rows{"old": 8192}},
		"deleted":                    {[][]Write{{data(20), erase(16)}, {data(20), record(heir)}}, rows{"old deleted": 4096, "heir new": 4096}},
		"both records are there":     {[][]Write{{data(20), record(heir)}, {erase(16)}}, rows{"heir new": 4096}},
		"come and gone":              {[][]Write{{data(30), record(late)}, {erase(18)}}, rows{"late new_and_deleted": 4096}},
		"renamed":                    {[][]Write{{data(20), record(renamed)}}, rows{"other renamed": 4096}},
		"formatted again":            {[][]Write{{WriteAt(72, 0, LE(9, 8)), data(20), record(renamed)}}, rows{"other new": 4096, "nobody": 8}},
	} {
		if got := count(t, []NTFSFile{old}, c.logs...); !maps.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

// The model keeps the owner of every cluster after every log.
func TestRowsAgreeWithANaiveModel(t *testing.T) {
	const slots, steps = 6, 6
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		owners := []map[int]string{{}}
		written, logs := make([][]int, steps+1), [][]Write{}
		for step := 1; step <= steps; step++ {
			state, writes := maps.Clone(owners[step-1]), []Write{}
			for slot := range slots {
				switch cluster := 20 + slot; random.IntN(5) {
				case 0:
					state[cluster] = fmt.Sprint("file", slot, "-", step)
					writes = append(writes, record(NTFSFile{Record: 16 + slot, Folder: 5, Name: state[cluster], Cluster: cluster, Count: 1, Reuses: uint64(step)}))
				case 1:
					state[cluster], writes = "", append(writes, erase(16+slot))
				}
			}
			for range 1 + random.IntN(4) {
				cluster := 20 + random.IntN(slots)
				written[step], writes = append(written[step], cluster), append(writes, data(cluster))
			}
			owners, logs = append(owners, state), append(logs, writes)
		}
		want := map[string]int64{}
		for step := 1; step <= steps; step++ {
			for _, cluster := range written[step] {
				owner := owners[step][cluster]
				for later := step + 1; owner == "" && later <= steps && !slices.Contains(written[later], cluster); later++ {
					owner = owners[later][cluster]
				}
				switch owner = cmp.Or(owner, owners[step-1][cluster]); owner {
				case "":
					want["nobody"] += 4096
				case owners[steps][cluster]:
					want[owner+" new"] += 4096
				default:
					want[owner+" new_and_deleted"] += 4096
				}
			}
		}
		if got := count(t, nil, logs...); !maps.Equal(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestClustersCountFromTheStartOfTheirVolume(t *testing.T) {
	const start = 512
	late := record(NTFSFile{Record: 18, Folder: 5, Name: "late", Cluster: 30, Count: 2})
	late.Offset += start
	logs := chainOf([]Write{inside(30, start), inside(31, start)}, []Write{inside(30, start+3584), late})
	raw := Join(MBR(start/512, 8*clusters), volume())
	rows := Must(churn.Count(logs, ntfsmap.Disk{Bytes: bytes.NewReader(raw), Size: int64(len(raw))}, churn.Options{IsBase: true}))
	// Only the first write is to a cluster that is written again before its file gets it.
	if last := rows[len(rows)-1]; last.Path != nil || last.BytesWritten != 512 || last.Written.Extents()[0].Start != start+30*4096 {
		t.Errorf("got %+v", last)
	}
}

// chainOf returns one log for each list of writes.
func chainOf(writes ...[]Write) (logs []*hrl.Log) {
	for i := range writes {
		file := Log(Header(byte(i+1), 512), writes[i]...)
		logs = append(logs, Must(hrl.Open(bytes.NewReader(file), int64(len(file)), hrl.Options{})))
	}
	return logs
}

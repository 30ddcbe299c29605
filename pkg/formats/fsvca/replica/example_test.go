package replica_test

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
)

func Example() {
	a, _ := replica.New("a replica's GUID")
	b, _ := replica.New("b replica's GUID")
	item := fsvca.NewSyncGID(true, time.Now(), uuid.New())
	_, _ = a.Record(replica.Edit{SyncGID: item})
	_, _ = b.Record(replica.Edit{SyncGID: item, Delete: true})
	batch, _ := b.Changes(a.Knowledge(), replica.Limits{})
	outcome, _ := a.Apply(batch)
	fmt.Println(outcome.Conflicts[0].Winner, a.Items()[0].Deleted)
	// Output: remote true
}

package nip77_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
)

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()

	// A relay on loopback has three items, and we have the first two.
	text := fmt.Sprintf("1,%064x\n2,%064x\n3,%064x\n", 1, 2, 3)
	items, _ := itemset.Read(strings.NewReader(text), []byte(text), itemset.Options{})
	ours := items.Set.Where(func(i int) bool { return i < 2 })
	listener, _ := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	limits := nip77.Limits{Connections: 2, Exchanges: 1, Message: nip77.MaxMessage, Idle: time.Minute}
	server := nip77.Server{Items: items, Limits: limits, Log: func(string, ...any) {}}
	go func() { _ = server.Serve(ctx, listener) }()

	relay, err := nip77.Dial(ctx, "ws://"+listener.Addr().String(), time.Second)
	if err != nil {
		log.Print(err)
		return
	}
	defer relay.Close()
	patience := func() (context.Context, context.CancelFunc) { return context.WithTimeout(ctx, time.Minute) }
	survey := nip77.Survey{Fetcher: &nip77.Fetcher{Relay: relay, Patience: patience}}
	survey.Run = func(set *negentropy.Set, exchange *nip77.Exchange) (negentropy.Result, error) {
		client, err := negentropy.NewClient(set, negentropy.Options{FrameLimit: relay.FrameLimit()})
		for message := client.Start(); err == nil && message != nil; {
			if message, err = exchange.Ask(ctx, message); err == nil {
				message, err = client.Next(message)
			}
		}
		return client.Result(), err
	}
	filter, _ := nip77.ParseFilter([]byte(`{}`))
	outcome, err := survey.Reconcile(ours, filter)
	fmt.Println(len(outcome.Have), len(outcome.Need), outcome.Unproven, err)
	// Output: 0 1 <nil> <nil>
}

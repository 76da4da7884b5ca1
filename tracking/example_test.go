package tracking_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tandem/tandem/tracking"
)

type printer struct{}

func (printer) Name() string { return "printer" }

func (printer) Send(_ context.Context, batch []tracking.Event) error {
	for _, e := range batch {
		fmt.Printf("%s %s %q %s\n", e.DistinctID, e.Kind, e.Name, e.Properties)
	}
	return nil
}

// A client from [tracking.NewFromEnv] would send to the services that the environment names, too.
func Example() {
	var client tracking.Client
	if err := client.Register(printer{}); err != nil {
		log.Fatal(err)
	}
	if err := client.Identify("agent:scout", map[string]any{"team": "research"}); err != nil {
		log.Fatal(err)
	}
	if err := client.Track("agent:scout", "note filed", map[string]any{"words": 412}); err != nil {
		log.Fatal(err)
	}
	if err := client.Close(context.Background()); err != nil {
		log.Fatal(err)
	}
	fmt.Println(client.Stats()[0].Sent, "sent")
	// Output:
	// agent:scout identify "" {"team":"research"}
	// agent:scout track "note filed" {"words":412}
	// 2 sent
}

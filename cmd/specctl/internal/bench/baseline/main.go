// Command baseline only links cobra and tablewriter. Its start-up time is what specctl's is measured against.
package main

import (
	"os"

	"github.com/olekukonko/tablewriter"
	"github.com/spf13/cobra"
)

func main() {
	cmd := &cobra.Command{Use: "baseline", RunE: func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return nil
		}
		return tablewriter.NewTable(os.Stdout).Render()
	}}
	if cmd.Execute() != nil {
		os.Exit(1)
	}
}

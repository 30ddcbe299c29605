//go:build !linux

package itemset

import "github.com/specctl/specctl/pkg/formats/negentropy"

func adviseHugePages([]negentropy.Item) {}

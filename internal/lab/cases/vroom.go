package cases

import (
	"os"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/importer/vroom"
	"github.com/dispatcher/dispatcher/plans"
)

// Collections imports the VROOM files NAME.json and NAME-solution.json. It reads
// deliveries from the depot as collections, since goods on board cannot change truck.
func Collections(name string, options vroom.Options) (*plans.Plan, error) {
	files := []importer.File{{Name: name + ".json"}, {Name: name + "-solution.json"}}
	for i := range files {
		var err error
		files[i].Data, err = os.ReadFile(files[i].Name)
		if err != nil {
			return nil, err
		}
	}
	imported, err := vroom.Import(files[0], files[1], options)
	if err != nil {
		return nil, err
	}
	for _, tour := range imported.Plan.Tours {
		for i := range tour.Stops {
			if stop := &tour.Stops[i]; stop.LoadedAtStart() {
				stop.Pickup, stop.Delivery = stop.Delivery, nil
			}
		}
	}
	return imported.Plan, nil
}

package words

import "testing"

func TestReadable(t *testing.T) {
	for column, want := range map[string][2]string{
		"hx_renal":               {"hx renal", ""},
		"serum_creatinine_mg_dl": {"serum creatinine", "mg/dL"},
		"Glucose (mmol/L)":       {"Glucose", "mmol/L"},
		"Age (years)":            {"Age", "years"},
		"pack_years":             {"pack years", ""},
		"dose_mg_kg":             {"dose mg kg", ""},
		"over_100_kg":            {"over 100 kg", ""},
		"kg":                     {"kg", ""},
		"heartRateMax":           {"heart rate max", ""},
		"length.of.stay":         {"length of stay", ""},
		"eGFR":                   {"eGFR", ""},
		"HbA1c":                  {"HbA1c", ""},
		"dx_N39.0":               {"dx N39.0", ""},
		"__":                     {"__", ""},
	} {
		if name, unit := Readable(column); [2]string{name, unit} != want {
			t.Errorf("Readable(%q) = %q, %q; want %q", column, name, unit, want)
		}
	}
}

package recipe

// presetOMOP declares the tables of the OMOP Common Data Model, whose names here are the same in versions
// 5.3 and 5.4. Each name's place is that of the word omop.
func (p *parser) presetOMOP(place string) {
	name := func(text string) Name {
		if text == "" {
			return Name{}
		}
		return Name{text, place}
	}
	person := name("person_id")
	p.Patients = Patients{
		Table: name("person"), Patient: person, Sex: name("gender_concept_id"),
		Birth: name("year_of_birth"), BirthMonth: name("month_of_birth"), BirthDay: name("day_of_birth"),
		DeathTable: name("death"), DeathPatient: person, Death: name("death_date"),
	}
	p.Periods = Periods{
		Table: name("observation_period"), Patient: person,
		Start: name("observation_period_start_date"), End: name("observation_period_end_date"),
	}
	p.OMOP = &OMOP{
		Concept: name("concept"), ConceptID: name("concept_id"), ConceptName: name("concept_name"),
		Ancestry: name("concept_ancestor"), Ancestor: name("ancestor_concept_id"), Descendant: name("descendant_concept_id"),
	}
	for _, t := range []struct{ name, table, date, code, value string }{
		{"conditions", "condition_occurrence", "condition_start_date", "condition_concept_id", ""},
		{"drugs", "drug_exposure", "drug_exposure_start_date", "drug_concept_id", ""},
		{"drug_eras", "drug_era", "drug_era_start_date", "drug_concept_id", ""},
		{"procedures", "procedure_occurrence", "procedure_date", "procedure_concept_id", ""},
		{"visits", "visit_occurrence", "visit_start_date", "visit_concept_id", ""},
		{"measurements", "measurement", "measurement_date", "measurement_concept_id", "value_as_number"},
		{"observations", "observation", "observation_date", "observation_concept_id", "value_as_number"},
	} {
		p.tables.add(t.name, &Events{
			Name: t.name, Table: name(t.table), Patient: person, Date: name(t.date), Code: name(t.code), Value: name(t.value),
		})
	}
}

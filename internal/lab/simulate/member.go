package simulate

import (
	"fmt"
	"math"
	"slices"
)

// A member is one person of the health plan that [Events] records. What there is to find:
//
//   - Frail patients more often get ciprofloxacin, and more often fail or sprain an ankle on any drug.
//   - Men get nothing but ciprofloxacin, so the records cannot say how a first-line drug would serve them.
//   - With an eGFR under 60 both first-line drugs often fail, and ciprofloxacin does not. Above it,
//     ciprofloxacin is no better. The IDSA guideline does not read the eGFR.
//
// A prescriber goes only by what the recipe's features hold, so there is no hidden confounding.
type member struct {
	random
	sex                      string
	born, joined, left, died int
	diabetes, dementia       bool
	recurrent                bool
	egfr                     int     // the true value, which is not always measured
	measured                 bool    // the eGFR is reported every year
	resistance               float64 // to SXT, at the member's clinic in the first year
	events                   []event
}

const (
	poorKidneys = 60 // the eGFR under which the first-line drugs fail
	yearly      = 350
)

var drugNames = [3]string{nit: "nitrofurantoin", sxt: "co-trimoxazole", cip: "ciprofloxacin"}

func drawMember(rng random) *member {
	m := &member{random: rng, sex: "F", left: never, died: never}
	age := 10 + rng.IntN(42) + rng.IntN(40)
	old := float64(age-10) / 80 // from 0 to 1
	m.born = -age*365 - rng.IntN(365)
	if rng.chance(0.12) {
		m.sex = "M"
	}
	if rng.chance(0.15) {
		m.joined = rng.IntN(700)
	}
	m.diabetes, m.dementia, m.recurrent = rng.chance(0.03+0.3*old), rng.chance(0.3*old*old*old), rng.chance(0.3)
	m.egfr = max(8, int(118-55*old-14*one(m.diabetes))-rng.IntN(25)-rng.IntN(25))
	m.measured = rng.chance(0.65+0.3*old) || m.egfr < poorKidneys+10
	m.resistance = []float64{0.11, 0.13, 0.15, 0.17, 0.18, 0.21, 0.24}[rng.IntN(7)]
	return m
}

func (m *member) lastSeen() int { return min(m.left, m.died, lastDay) }

func (m *member) record(table, day int, cells string) {
	m.events = append(m.events, event{table, day, cells})
}

// had is 1 if one of the rows was recorded in the given number of days before day.
func (m *member) had(day, days int, cells ...string) float64 {
	return one(slices.ContainsFunc(m.events, func(e event) bool {
		return e.day < day && e.day >= day-days && slices.Contains(cells, e.cells)
	}))
}

// wait returns the days until something that happens once in mean days.
func (m *member) wait(mean float64) int { return int(-mean * math.Log(1-m.Float64())) }

func (m *member) age(day int) float64 { return float64(day-m.born) / 365.25 }

func (m *member) frailty(day int) float64 {
	return (m.age(day)-52)/35 + 0.6*one(m.diabetes) + 0.8*one(m.dementia)
}

// localResistance is the figure in force on a day. It rises by a point each year.
func (m *member) localResistance(day int) float64 { return m.resistance + 0.01*float64(day/365) }

// live records a member's routine care, and then each infection until the member is no longer seen.
func (m *member) live() {
	m.routineCare()
	day := m.joined + 300 + m.IntN(lastDay-m.joined-300)
	if m.recurrent {
		day = m.joined + 200 + m.IntN(500)
	}
	for day <= m.lastSeen() {
		m.infection(day)
		if !m.chance(0.1 + 0.6*one(m.recurrent)) {
			break
		}
		day += 45 + m.wait(170)
	}
}

func (m *member) routineCare() {
	m.record(antibiograms, m.joined, fmt.Sprintf("SXT,%.2f", m.localResistance(m.joined)))
	for day := 365 * (m.joined/365 + 1); day <= lastDay; day += 365 {
		m.record(antibiograms, day-1, fmt.Sprintf("SXT,%.2f", m.localResistance(day)))
	}
	hypertension, asthma := m.chance(m.age(0)/200), m.chance(0.09)
	for day := m.joined + m.IntN(200); day <= lastDay; day += yearly {
		for _, c := range []struct {
			has  bool
			code string
		}{{m.diabetes, "E11.9"}, {m.dementia, "F03.90"}, {hypertension, "I10"}, {asthma, "J45.909"}} {
			if c.has {
				m.record(diagnoses, day, c.code)
			}
		}
		if m.measured {
			if m.chance(0.01) { // the sample is spoiled, and taken again
				m.record(labs, day, "eGFR,haemolysed")
			}
			m.record(labs, day+1, fmt.Sprint("eGFR,", m.egfr+m.IntN(5)-2))
		}
	}
	if day := m.IntN(lastDay); m.sex == "F" && m.age(day) > 19 && m.age(day) < 41 && m.chance(0.45) {
		m.record(diagnoses, day, "Z34.90")
	}
	if m.chance(0.08) { // the same drug, for a gut infection
		day := m.IntN(lastDay)
		m.record(diagnoses, day, "A09")
		m.record(prescriptions, day, drugNames[cip])
	}
}

// infection records a visit for cystitis, and the month that follows.
func (m *member) infection(day int) {
	frailty, local, poor := m.frailty(day), m.localResistance(day), one(m.egfr < poorKidneys)
	preference := [3]float64{nit: 0.35 - 0.55*frailty, sxt: 0.15 - 0.45*frailty - 4*(local-0.19)}
	odds := [3]float64{nit: -2.5 + 1.9*poor, sxt: -2.35 + 1.7*poor + 5*(local-0.19), cip: -2.2}
	resists := [3]string{nit: "culture NIT-R,", sxt: "culture SXT-R,"}
	for d, spellings := range [][]string{nit: {drugNames[nit], "Macrobid"}, sxt: {drugNames[sxt]}} {
		exposed, resistant := m.had(day, 90, spellings...), m.had(day, 365, resists[d])
		preference[d] -= 0.4*exposed + 0.7*resistant
		odds[d] += 0.7*exposed + 1.5*resistant
	}
	drug := cip
	if m.sex == "F" {
		a, b := math.Exp(preference[nit]), math.Exp(preference[sxt])
		drug = m.pick([]float64{a / (a + b + 1), b / (a + b + 1), 1 / (a + b + 1)})
	}
	m.record(diagnoses, day, []string{"N30.00", "N30.90", "N39.0"}[m.IntN(3)])
	m.prescribe(day, drug)
	for d, share := range []float64{nit: 0.07, sxt: local} {
		if m.chance(0.6 * share) { // not every sample is cultured
			m.record(labs, day+2, resists[d])
		}
	}
	if m.chance(logistic(odds[drug] + 0.5*frailty)) {
		if again := day + 3 + m.IntN(1+m.IntN(28)); m.chance(0.15) {
			m.record(diagnoses, again, "N10")
		} else {
			m.prescribe(again, (drug+1+m.IntN(2))%3)
		}
	}
	if m.chance(logistic(-3.5 + 0.7*frailty)) {
		m.record(diagnoses, day+1+m.IntN(30), "S93.401A")
	}
	// The records of most who die or leave the plan end well after the month of follow-up.
	if m.chance(logistic(-3.6 + 1.2*frailty)) {
		m.died = min(m.died, day+1+m.IntN(120))
	} else if m.chance(0.12) {
		m.left = min(m.left, day+1+m.IntN(120))
	}
}

func (m *member) prescribe(day, drug int) {
	name := drugNames[drug]
	if drug == nit && m.chance(0.3) {
		name = "Macrobid"
	}
	m.record(prescriptions, day, name)
}

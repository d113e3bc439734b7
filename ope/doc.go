// Package ope estimates what would happen if a guideline were followed, among exactly the
// patients for whom a cohort holds the evidence.
//
// [Evaluate] and [Compare] keep the rows that have a treatment and a recommendation, learn the
// cohort's support, cross-fit propensities on it, label the rows that the data covers, describe
// those by Boolean rules, and estimate each policy's value on the region that the rules select.
// [Overlap] and [Support] stop at the rules. Outcomes play no part in choosing the region, nobody
// in it is trimmed, and no weight is clipped. The same inputs and seed give the same [Result] on
// any number of cores.
//
// The estimates assume that the covariates were recorded before treatment and hold every
// confounder. Result.Sensitivity says how far that may fail before a finding does.
package ope

# Records did.csv, with did 2.5.1:
#   python -m tests.staggered.data | Rscript tests/staggered/did.R > tests/staggered/did.csv
panels <- read.csv(file("stdin"))
panels$first[is.na(panels$first)] <- 0
panels$state <- panels$state + 1
groups <- c(never = "nevertreated", not_yet = "notyettreated")
types <- c(overall = "simple", event_time = "dynamic", cohort = "group", period = "calendar")

record <- function(panel, comparison, anticipation = 0, weights = "", controls = "",
                   adjustment = "doubly_robust", clusters = "state") {
  cells <- did::att_gt(
    "y", "year", "state", "first", data = panels[panels$panel == panel, ],
    xformla = if (nzchar(controls)) reformulate(controls),
    weightsname = if (nzchar(weights)) weights, control_group = groups[[comparison]],
    est_method = c(doubly_robust = "dr", regression = "reg")[[adjustment]],
    clustervars = if (clusters != "state") clusters,
    anticipation = anticipation, base_period = "universal", bstrap = FALSE, cband = FALSE
  )
  do.call(rbind, lapply(names(types), function(by) {
    found <- did::aggte(cells, types[[by]], bstrap = FALSE, cband = FALSE, na.rm = TRUE)
    rows <- with(found, if (by == "overall") {
      data.frame(name = by, estimate = overall.att, std_error = overall.se)
    } else {
      data.frame(name = paste0(by, "::", egt), estimate = att.egt, std_error = se.egt)
    })
    cbind(panel, comparison, anticipation, weights, controls, by, adjustment, clusters,
          rows[rows$estimate != 0, ])
  }))
}

write.csv(suppressMessages(rbind(
  record("even", "never"),
  record("even", "not_yet", anticipation = 1),
  record("even", "never", anticipation = 2, weights = "w"),
  record("even", "never", controls = "x"),
  record("even", "not_yet", weights = "w", controls = "x+z+kind"),
  record("even", "not_yet", weights = "v"),
  record("even", "not_yet", weights = "w", controls = "x+kind", adjustment = "regression"),
  record("even", "not_yet", weights = "w", controls = "z", clusters = "region"),
  record("uneven", "never"),
  record("uneven", "not_yet", anticipation = 1, controls = "z"),
  record("biennial", "not_yet", anticipation = 2),
  record("late", "not_yet", anticipation = 1)
)), row.names = FALSE, quote = FALSE)

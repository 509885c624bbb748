# Writes the .rds and .rda files beside it, as R 4.2 saves them. The counts are made up.
wide <- data.frame(stock = factor(c("Île", "Île", "Nord")), year = c(2001L, 2002L, 2001L),
                   released = c(600, 580, 300), `2001` = c(48, NA, 20), `2002` = c(27, 50, 11))
saveRDS(wide, "wide.rds")
saveRDS(wide, "wide_xz.rds", compress = "xz", version = 2)
marray <- rbind(c(21, 9, 9, 461), c(0, 18, 7, 425), c(0, 0, 25, 495))
saveRDS(marray, "marray.rds")
dimnames(marray) <- list(released = 2001:2003, recovered = c(2001:2003, "never"))
tags <- data.frame(tag = c("a", "b", "c"), release_date = as.Date(c("2001-04-01", "2001-12-31", "2002-01-01")),
                   recovery_date = as.POSIXct(c("2001-12-31 23:30", NA, "2003-01-01 00:30"), tz = "America/New_York"))
class(tags) <- c("tbl_df", "tbl", "data.frame")
study <- list(marray = marray, note = "three years")
save(tags, study, file = "study.rda")
saveRDS(data.frame(ch = c("1000", "1100", "1001", "0010", "0011"), freq = c(180, 12, 8, 170, 14)), "histories.rds")
Sys.setenv(TZ = "Europe/Oslo")
local <- data.frame(release_date = as.POSIXct(c("2001-01-01", "2001-07-01")))
local$recovery_date <- strptime(c("2003-01-01", NA), "%Y-%m-%d")
saveRDS(local, "local_times.rds")

//! The class that `--explain` gives each idiom.

use crate::Program;

fn assert_verdict(script: &str, wanted: &[&str]) {
    let explained = Program::new(script).unwrap_or_else(|error| panic!("{script}: {error}")).explain();
    let verdict = explained.lines().last().unwrap();
    assert!(wanted.iter().all(|words| verdict.contains(words)), "{script}\n{verdict}");
}

#[test]
fn programs_that_carry_nothing_over_are_class_1() {
    for script in [
        "{ print NR, FNR, $NF }",
        "{ t = $1; $1 = $2; $2 = t; print }",
        "{ n = split($0, part); for (k in part) print n, part[k] } END { PROCINFO[\"sorted_in\"] = \"@ind_num_asc\" }",
        "{ split($0, part); n = asort(part); print part[n] }",
        "{ delete seen; for (i = 1; i <= NF; i++) if (!seen[$i]++) print $i }",
        "BEGIN { name[1] = \"one\" } { print name[$1] }",
        "NR == FNR { name[$1] = $2; next } $1 in name { print name[$1] }",
        "FILENAME == ARGV[1] { name[$1] = $2; next } $1 in name",
        "FILENAME == ARGV[1] { a[$1]; next } FILENAME == ARGV[2] { b[$1]; next } $1 in a && $2 in b",
        "FNR == 1 { file++ } file == 1 { name[$1]; next } $1 in name",
        "NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; next } \"x\" in column",
        "{ print > $1; printf \"%s\", $2 >> \"log\" }",
        "match($0, /a+/) { print substr($0, RSTART, RLENGTH) }",
        "!/(a+)/ { next } { print \\1 }",
        "/(a)/ || /(b)/ { print \\1 } END { print \\1 if $0 ~ /(c)/ }",
        "{ if ($1) x = 1; else if ($2) next; else x = 2; print x }",
        "{ do x = $1; while (x < 0); print x }",
        "{ for (;;) { x = $1; break }; print x }",
        "{ switch ($1) { case 1: x = 1; break; default: x = 2 }; print x }",
        "{ print $1 =~ tr/a/b/r, fixed =~ tr/a/b/r }",
        "function words(s, part) { return split(s, part) } { print words($0) }",
        "function find(table, k) { return k in table } BEGIN { t[1] } find(t, $1)",
        "function cut(s, out) { split(s, out) } { cut($0, part); print part[1] }",
        "function parse() { name() } function name() { x = $1 } { parse(); print x }",
        "function digits(s) { return s ~ /(\\d+)/ ? \\1 : 0 } { print digits($0) }",
        "function f(n) { return n < 2 ? 1 : n * f(n - 1) } { print f($1) }",
    ] {
        assert_verdict(script, &["class 1"]);
    }
}

#[test]
fn programs_that_only_aggregate_are_class_2() {
    for rules in [
        "{ t += $1; n++ }",
        "{ t = t + $1 }",
        "{ t = $1 + t }",
        "{ t = t + $1 - $2 }",
        "{ t[$1] = (t[$1] + $2) * $3 }",
        "{ t[$1, $2]++ }",
        "{ t[$1][$2] += $3 }",
        "{ t[$1] = t[$1] \" \" $2 }",
        "{ t[$1] }",
        "{ push(t[$1], $2) }",
        "$1 > t { t = $1 }",
        "{ t = t < $1 ? t : $1 }",
        "{ t[$1] = max(t[$1], $2) }",
        "NR == 1 || $1 < t { t = $1 }",
        "$1 < t || NR == 1 { t = $1 }",
        "{ if (t == \"\" || $1 < t) t = $1 }",
        "{ if ($1 < t || \"\" == t) t = $1 }",
        "!($1 in t) || $2 < t[$1] { t[$1] = $2 }",
        "NR == 1 { t = u = $1 } $1 < t { t = $1 } $1 > u { u = $1 }",
        "/(\\d+)/ && \\1 > t { t = \\1 }",
        "function count(word) { t[word]++ } { for (i = 1; i <= NF; i++) count($i) }",
    ] {
        assert_verdict(rules, &["class 2", "`t`"]);
    }
}

#[test]
fn a_test_that_settles_leaves_its_other_way_to_the_main_thread() {
    for script in [
        "$2 > t[$1] { t[$1] = $2; who[$1] = $3 }",
        "length($0) > t { t = length($0); longest = $0 }",
        "NR == 1 || $2 < t { t = $2; place = NR }",
        "{ if (!($1 in n)) t[$1] = u[$1] = $2; else if ($2 < t[$1]) t[$1] = $2; else if ($2 > u[$1]) u[$1] = $2; n[$1]++ }",
        "{ if (n[$1]++ == 0 || $2 < t[$1]) t[$1] = $2 }",
        "{ if (++n[$1] == 1 || $2 < t[$1]) t[$1] = $2 }",
        "{ if (!n++ || $2 < t) t = $2 }",
        "$2 < t[$1] || !($1 in t) { t[$1] = $2 }",
        "{ t[$1] = $1 in t ? t[$1] \",\" $2 : $2 }",
        "{ t[$1] = t[$1] (t[$1] == \"\" ? \"\" : \",\") $2 }",
        "!t[$0]++",
        "NR == FNR { a[$1]; next } $1 in a && !t[$1]++",
    ] {
        assert_verdict(script, &["class 2", "goes to the main thread", "`t`"]);
    }
}

#[test]
fn a_scalar_that_may_be_read_before_it_is_assigned_is_guessed() {
    for (script, name) in [
        ("{ print x; x = $1 }", "`x`"),
        ("/a/ { x = $1 } { print x }", "`x`"),
        ("$1 && (x = $2) { } { print x }", "`x`"),
        ("$1 || (x = $2) { print x }", "`x`"),
        ("{ while ($1-- > 0) x = 1; print x }", "`x`"),
        ("{ do { if ($1) break; x = 1 } while (0); print x }", "`x`"),
        ("{ switch ($1) { case 1: x = 1; case 2: print x } }", "`x`"),
        ("{ split($0, part); for (k in part) { }; print k }", "`k`"),
        ("{ { my x = 1 }; print x; x = 2 }", "`x`"),
        ("{ t[x][x = $1]++ }", "`x`"),
        ("function f(x) { x = 1 } { f(); print x; x = 2 }", "`x`"),
        ("function f() { if ($1) return; x = 1 } { f(); print x }", "`x`"),
        ("/a/ { t = 0 } { t++ }", "`t`"),
        ("/a/, /b/", "a range"),
        ("print if /a/ ... /b/", "a flip-flop"),
    ] {
        assert_verdict(script, &["class 2", "a guess", name]);
    }
}

#[test]
fn anything_else_is_class_3_and_names_its_cause() {
    for (script, cause) in [
        ("{ print x += $1 }", "`x`"),
        ("{ do { if ($1) continue; x = 1 } while (x < 0) }", "`x`"),
        ("{ for (i = 0; i < 2; i += x) { switch ($1) { case 1: continue }; x = 1 } }", "`x`"),
        ("{ print repeat(\"-\", $1 - x); x = $1 }", "`x`"),
        ("{ print > \"o\" } END { getline < \"o\" }", "a file"),
        ("{ x = x / 2 + $1; print x }", "`x`"),
        ("{ n[$1]++; mean[$1] += ($2 - mean[$1]) / n[$1] }", "`mean`"),
        ("!($1 in t) { t[$1] } $2 { delete t[$2] }", "`t`"),
        ("!($1 in t) { t[$1] = ++n } { print t[$1] }", "`n`"),
        ("/a/, /b/ { nextfile }", "a range"),
        ("function f(n) { if (n) g(n - 1) } function g(n) { f(n); print x++ } { f($1) }", "`x`"),
        ("function f(a) { a = []; delete a } { f(x); x[$1]; print length(x) }", "`x`"),
        ("function f(a, b) { print length(b); split($0, a) } { f(x, x) }", "`x`"),
        ("function f(a) { g(a) } function g(b) { b[$1] } { f(x); print length(x) }", "`x`"),
        ("function f(p) { my l = t[p[1]]; q = [2]; t[p[1]] = l + $1 } { q = [1]; f(q) }", "`t`"),
        ("function f() { x = 1; while (0); } { x = $0 =~ s/(1)//; f(); print \\1 if x }", "a group"),
        ("/a/ { match($0, /b/) } { print RSTART }", "`RSTART`"),
        ("{ FS = $1 }", "`FS`"),
        ("{ /(a)/; print \\1 }", "a group"),
        ("function f() { return /(a)/ } f() { print \\1 }", "a group"),
        ("/(a)/ { } END { print \\1 > \"out\" }", "a group"),
        ("{ getline }", "`getline`"),
        ("{ print rand() }", "`rand`"),
        ("{ split($0, part); asort(part, part, \"by\") }", "`asort`"),
        ("{ print | $1 }", "a command"),
        ("{ print > \"/dev/stderr\" }", "a file"),
    ] {
        assert_verdict(script, &["class 3", cause]);
    }
}

//! Each kind of slip, beside the programs that look like it and are meant as written.

use crate::{ErrorKind, Mode, Program};

/// The warnings for a line of flags, ` :: ` and a script.
fn warnings(line: &str, mode: Mode) -> Vec<String> {
    let (flags, script) = line.split_once(" :: ").unwrap_or(("", line));
    let mut builder = Program::builder(mode).script(script).expect_multi_line_records(false);
    for flag in flags.split_whitespace() {
        builder = match flag {
            "-p" => builder.auto_print(true),
            "-i" => builder.expect_in_place(true),
            "-0" => builder.nul_records(true),
            "--slurp" => builder.expect_multi_line_records(true),
            name => builder.declare(name),
        };
    }
    let program = builder.compile().unwrap_or_else(|error| panic!("{line}: {error}"));
    let suspects = program.warnings().iter().filter(|warning| warning.kind() == ErrorKind::Suspect);
    suspects.map(|warning| format!("{} {}", warning.message(), warning.help().unwrap())).collect()
}

/// Each line is a program, and then ` => ` and words of its warning if it gets one.
fn check(table: &str) {
    let lines = table.lines().map(str::trim).filter(|line| !line.is_empty());
    let wrong = lines.filter_map(|line| {
        let (program, words) = line.split_once(" => ").map_or((line, None), |(program, words)| (program, Some(words)));
        let given = warnings(program, Mode::Dunlin);
        let is_right = words.map_or(given.is_empty(), |words| given.iter().any(|warning| warning.contains(words)));
        (!is_right).then(|| format!("{line}\n    {given:?}"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn words_and_flags() {
    check(
        r#"
        print if eof => `eof()`
        print reverse $0 => `reverse(x)`
        print "-" x 20 => repeat(
        print "-"x20 => repeat(
        print $1 x $2 => repeat(
        { x = 1; print "a" x 2 }
        { print $1 x $2 }
        n++ if $2 =~ /a/gi => matches(
        print if !/a/o => leave out
        { g = 1; print /a/g }
        print if /a/ix
        "#,
    );
}

#[test]
fn delimiters() {
    check(
        r#"
        s{a} {b}g => s/from/to/
        s{a}{} => s/from/to/
        s{cat}{dog}; END { s = 1 } => s/from/to/
        s[a][b] => s/from/to/
        $1 =~ s{a}{b} => s/from/to/
        s~a~b~g => s/from/to/
        s=a=b=g => s/from/to/
        s;a;b; => s/from/to/
        s%a%b%g => s/from/to/
        tr{a-z}{A-Z} => tr/from/to/
        y[a-z][A-Z] => tr/from/to/
        y/a/b/d => division
        print if m/a/i => no `m`
        print if m#a# => no `m`
        m{cat} => no `m`
        s{print}{s=1}
        s :: s{print}{n++}
        m{print}
        { s[a][b]; print length(s) }
        { s=t=u=0; print s,t,u,g }
        s@a@b@g
        "#,
    );
}

#[test]
fn printing_each_record() {
    check(
        r#"
        -p :: $2 = 0 => braces
        -p :: $2 *= 2 => braces
        -p :: NF-- => braces
        -p :: x = $1 => braces
        -p :: gsub(/a/, "b") => braces
        -p :: /a/ && ($1 = "b") => braces
        -p :: /a/ && $0 =~ s/a/b/ => braces
        -p :: $1 = "b" if /a/
        -p :: /twice/
        $1 = $1
        -p -i :: next unless /a/; $2 = 1 if /b/ => deletes
        -p -i :: /^#/ { next } { sub(/a/, "b") } => deletes
        -p -i :: next if 1..3; tr/a/b/ => deletes
        -p -i :: /^#/ { print; next } s/a/b/
        -p -i :: s/a/b/; next if /^#/
        -p -i :: next if /^#/; { n++ }
        -p :: next if /^#/; s/a/b/
        "#,
    );
}

#[test]
fn records() {
    check(
        r#"
        -p :: s/\r\n/\n/ => never matches
        -p :: s/,\n+|;\012// => never matches
        -p :: s/a/b/; s/[\n]// => never matches
        -p :: tr/\n/,/ => never matches
        -p :: { gsub(/\n/, " ") } => never matches
        print if /a\nb/ => never matches
        -p :: s/\n|,//; s/a\n*//; s/[^\n]//; s/a(?!\n)//; tr/a\n//d
        -p :: s/,/\n/; s/\n\n//
        -p :: { getline next_line; $0 = $0 "\n" next_line; s/\n// }
        -p :: { t = slurp($1); t =~ s/\n//; gsub(/\n/, "", t); n = split(t, a, /\n/) }
        -p :: BEGIN { RS = ";" } s/\n//
        -p RS :: s/\n//
        -p --slurp :: s/#.+//g => past the end
        -p --slurp RS :: s/^.*\n// => past the end
        --slurp :: print \1 if /k=(.*)/ => past the end
        --slurp :: print matches($0, /k=.*/) => past the end
        -p -0 :: s/<a>.*?<\/a>// => past the end
        -p -0 :: s/ +$//g => very end
        -p --slurp :: s/;$/./ => very end
        -p --slurp :: s/[ \t]+$//g => very end
        -p --slurp :: s/^/# /g => first line
        -p --slurp :: s/^/head\n/; s/$/tail/; s/\s+$//; s/^\s+|\n+$//g; s/(?s)a.*//; s/#.*?\n//; s/[.]*a\.*//
        --slurp :: print FILENAME if /a.*b/
        -p -0 :: s/.*\///; s/jpeg$/jpg/
        "#,
    );
}

#[test]
fn escapes() {
    check(
        r#"
        /\X/ => \p{M}
        /[\V]/ => [^\n\v\f\r]
        /[\e\t]/ => \033
        /\cM$/ => \001
        /\o{33}/ => octal
        /\N{U+263A}/ => \x{263A}
        /\pL/ => \p{Name}
        /\p{^L}/ => \p{Name}
        /(a)\g1/ => \g{1}
        /(a)\g-1/ => \g{1}
        /(?<n>a)\k'n'/ => \k<name>
        /a(*PRUNE)b/ => plain group
        /a(*pla:b)/ => (?=
        $1 ~ "\\R" => \r\n
        s/\<\/b\>// => no backslash
        s/\x2e/_/ => braces
        s/\v+/ / => vertical tab
        s/(a)/\Q$1/ => quotemeta
        tr/\o{33}//d => octal
        print "\e[1m" => \033
        print "\x{263A}" => chr(
        /\\e\Q\R(*F)\E[(*F)]\p{L}\x{41}(a)\g{1}\h[\v]\<a\>/
        /{\\\e}/
        /a # \R (*F)/x
        s/a/\e\cA\x{41}\U/; tr/\e//d
        print "\\e[1m"
        "#,
    );
}

#[test]
fn variables_in_text() {
    check(
        r#"
        x :: print "a ${x}b" => " x`
        x :: print > "$x.txt" => " x`
        x :: print if $1 == "$x" => " x`
        x :: print "mv $x old" => " x`
        x :: { gsub(/a/, "$x") } => " x`
        x :: print if /^$x/ => ${x}
        x :: s/\Q$x\E/b/ => ${x}
        { push(list, $1) } END { print "all: @list" } => join(list)
        { h[$1]++ } END { for (k in h) print "$k: $h{$k}" } => h[key]
        { h[$1]++ } END { for (k in h) print "$k: " h[k] } => " k`
        { n++; print "n=$n", n + 1 } => " n`
        function f(a) { return "<$a>" } => " a`
        { x = $1; print "<a href=\"$x\">(" toupper(x) ")" } => " x`
        print "line: $0" => $0
        s/a/${ENV{A}}/ => ENVIRON
        print "$F[0]" => $1
        print "@F" => join($[1..NF])
        print "$.: " $0 => NR
        print "mv $_ $_.bak" => $0
        print "$ENV{HOME}" => ENVIRON
        print "$2 $1" => $2
        print "id: $1" if /id=(\d+)/ => \1
        print "got $&" if /\d+/ => \0
        s/^/$. / => ${NR}
        s/^/$ARGV:/ => ${FILENAME}
        s/a/$F[1]/ => flag `e`
        s/a/@{[ 1 + 1 ]}/ => flag `e`
        s/$ENV{A}/b/ => ENVIRON
        x :: print "\$x $$x me@x $xy $1.50 US$. $.store"
        s d :: printf "%2$s %1$d\n", 1, 2
        { for (i = 1; i < 3; i++) print "$i is", $i; print "$1 =", $1 }
        print "it costs $1"
        $1 == $2 { print "$1 = $2" }
        x :: { "echo $x $_" | getline; print "$x" | "sh"; c = "a $x"; system(c) }
        { f = $1; print "f=" f; print "wc $f" }
        { i = $1; print "for i in " i "; do"; print "wc $i" }
        { n = $1; print "my $n = " n ";"; print "f($_)" }
        { cc = $1; print cc ": a.c"; print "\t${cc} -o $@ $<" }
        { name = $1; gsub("\\$name", name); if ($2 == "$name" || index($0, "$name")) print }
        function f(a) { return a } { print "$a" }
        x :: s/a$|b$/${x}$1$&$y\$x/
        "#,
    );
}

#[test]
fn fields_for_groups() {
    check(
        r#"
        print $1 if /id=(\w+)/ => \1
        /(\d+)-(\d+)/ { print $2, $1 } => \1
        { print gensub(/(a)/, "<$1>", "g") } => s/(regex)/$1/
        next unless /(\d+)/; print $1 => \1
        { $2 =~ /(\d+)/; n += $1 } => \1
        { a = $0; sub(/(o)/, "$1", a); print a }
        print $1 if /(GET|POST) (ab)+/
        print $1 if /(\w)\1/
        print $1, $3 if /(\d+)/
        print $1, \1 if /(\d+)/
        /^([a-z]+) / { print $1 }
        "#,
    );
}

#[test]
fn positions() {
    check(
        r#"
        { split($0, a); print a[-1] } => last(
        { push(l, $1) } END { print l[-2] } => last(
        { push(by[$1], $2); print by[$1][-1] } => last(
        { l = sort($[1..NF]); print l[-2..-1] } => last(
        print matches($0, /a/)[0] => list[1]
        { my l = fields($0); print l[-NR] } => last(
        { a[NR] = $0 } END { print a[-1] } => last(
        { l = []; l[n++] = $0; print l[0] }
        print ARGV[-1] => last(
        print $[2..-1] => NF
        print substr($0, -3) => length(s)
        { print substr($0, -3), ARGV[0], $[-2..-1] }
        { split($0, a); a[-1] = 1; print a[-1] }
        { g = [[1]]; print g[0][1] }
        { l = []; l[$1]++; print l[0] }
        { match($0, /a/, m); print m[0] }
        function keys(a) { return {"0": a} } print keys(1)[0]
        "#,
    );
}

#[test]
fn awk_gets_no_warning() {
    let script = r#"s{a}{b}; /\e/ { n = 1; split($0, l); print "$n", l[-1] }"#;
    assert_eq!((warnings(script, Mode::Dunlin).len(), warnings(script, Mode::Awk).len()), (4, 0));
}

#[test]
fn a_library_assumes_nothing_about_records() {
    assert!(Program::new(r"s/\n//; s/a.*//; print").unwrap().warnings().is_empty());
}

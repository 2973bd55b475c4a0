//! How each of Perl's own functions takes its arguments.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Nullary,
    /// One argument, which binds more tightly than a comparison.
    Unary,
    /// Like `Unary`, but a `//` or `~~` right after it is an operator and no term.
    MostlyNullary,
    List,
    /// A list that may have a block before it.
    BlockAndList,
}

impl Shape {
    pub fn of_prototype(prototype: Option<&str>) -> Self {
        let Some(prototype) = prototype else { return Self::List };
        let required = prototype.trim_start_matches(';');
        let is_one_choice = |rest: &str| rest.find(']').is_some_and(|end| end + 1 == rest.len());
        match required {
            _ if prototype.is_empty() => Self::Nullary,
            "$" | "_" | "*" | "+" => Self::Unary,
            _ if required.strip_prefix('\\').is_some_and(|rest| rest.len() == 1) => Self::Unary,
            _ if required.strip_prefix("\\[").is_some_and(is_one_choice) => Self::Unary,
            _ if required.starts_with('&') => Self::BlockAndList,
            _ => Self::List,
        }
    }

    pub fn of_builtin(name: &str) -> Option<Self> {
        Some(match name {
            "time" | "times" | "wait" | "wantarray" | "fork" | "getppid" | "getlogin" | "getpwent" | "getgrent"
            | "setpwent" | "setgrent" | "endpwent" | "endgrent" | "gethostent" | "getnetent" | "getprotoent"
            | "getservent" | "endhostent" | "endnetent" | "endprotoent" | "endservent" => Self::Nullary,
            "shift" | "pop" | "undef" | "getc" | "pos" | "readline" | "readlink" | "readpipe" | "umask" => {
                Self::MostlyNullary
            }
            "abs" | "alarm" | "caller" | "chdir" | "chomp" | "chop" | "chr" | "chroot" | "close" | "closedir"
            | "cos" | "dbmclose" | "defined" | "delete" | "each" | "eof" | "exists" | "exit" | "exp" | "fileno"
            | "getgrgid" | "getgrnam" | "gethostbyname" | "getnetbyname" | "getpeername" | "getpgrp"
            | "getprotobyname" | "getprotobynumber" | "getpwnam" | "getpwuid" | "getsockname" | "gmtime" | "hex"
            | "int" | "keys" | "lc" | "lcfirst" | "length" | "localtime" | "lock" | "log" | "lstat" | "oct" | "ord"
            | "prototype" | "quotemeta" | "rand" | "readdir" | "ref" | "reset" | "rewinddir" | "rmdir" | "scalar"
            | "sethostent" | "setnetent" | "setprotoent" | "setservent" | "sin" | "sleep" | "sqrt" | "srand"
            | "stat" | "study" | "tell" | "telldir" | "tied" | "uc" | "ucfirst" | "untie" | "values" | "write" => {
                Self::Unary
            }
            "accept" | "atan2" | "bind" | "binmode" | "bless" | "chmod" | "chown" | "connect" | "crypt" | "dbmopen"
            | "die" | "fcntl" | "flock" | "formline" | "gethostbyaddr" | "getnetbyaddr" | "getpriority"
            | "getservbyname" | "getservbyport" | "getsockopt" | "glob" | "index" | "ioctl" | "join" | "kill"
            | "link" | "listen" | "mkdir" | "msgctl" | "msgget" | "msgrcv" | "msgsnd" | "open" | "opendir" | "pack"
            | "pipe" | "push" | "read" | "recv" | "rename" | "reverse" | "rindex" | "seek" | "seekdir" | "select"
            | "semctl" | "semget" | "semop" | "send" | "setpgrp" | "setpriority" | "setsockopt" | "shmctl"
            | "shmget" | "shmread" | "shmwrite" | "shutdown" | "socket" | "socketpair" | "splice" | "split"
            | "sprintf" | "substr" | "symlink" | "syscall" | "sysopen" | "sysread" | "sysseek" | "syswrite" | "tie"
            | "truncate" | "unlink" | "unpack" | "unshift" | "utime" | "vec" | "waitpid" | "warn" => Self::List,
            "map" | "grep" | "sort" | "print" | "printf" | "system" | "exec" => Self::BlockAndList,
            _ => return None,
        })
    }
}

pub fn is_file_test(letter: u8) -> bool {
    b"rwxoRWXOezsfdlpSbctugkTBAMC".contains(&letter)
}

pub fn is_quoting(word: &str) -> bool {
    matches!(word, "q" | "qq" | "qw" | "qx" | "qr" | "m" | "s" | "tr" | "y")
}

/// Whether Perl has a meaning for `word` under any features.
pub fn is_reserved(word: &str) -> bool {
    const SYNTAX: &str = "my our local do eval sub return not next last redo goto use no require package else elsif \
        continue format dump x __FILE__ __LINE__ __PACKAGE__ __END__ __DATA__";
    Shape::of_builtin(word).is_some()
        || is_quoting(word)
        || super::token::Token::of_infix_word(word).is_some()
        || SYNTAX.split(' ').any(|keyword| keyword == word)
}

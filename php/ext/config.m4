dnl Lets phpize, and so PIE, build the extension. Cargo does the work: see Makefile.frag.

PHP_ARG_ENABLE([flux_vm],
  [whether to enable flux_vm],
  [AS_HELP_STRING([--enable-flux_vm], [Enable the FLUX virtual machine])],
  [yes])

if test "$PHP_FLUX_VM" != "no"; then
  AC_PATH_PROG([CARGO], [cargo], [no])
  if test "$CARGO" = "no"; then
    AC_MSG_ERROR([flux_vm is written in Rust, and cargo is not on the PATH])
  fi
  PHP_SUBST([CARGO])
  PHP_SUBST([PHP_CONFIG])
  PHP_ADD_MAKEFILE_FRAGMENT([$abs_srcdir/Makefile.frag], [$abs_srcdir], [.])
fi

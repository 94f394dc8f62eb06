<?php

declare(strict_types=1);

// Passes every kind of value to every parameter, in both modes, and prints what PHP makes of it.

use SuperInstance\FluxVM\Constraint;
use SuperInstance\FluxVM\FluxVMException;
use SuperInstance\FluxVM\Program;

$stringable = new class {
    public function __toString(): string
    {
        return '1';
    }
};
$values = [
    null, true, false, 1, 1.0, 1.5, NAN, INF, 1e30, '1', ' 1', '1.5', '1e1', '1x', 'x', '', [], STDIN,
    new stdClass(), $stringable, new Exception(), 'max', fn () => null,
];
$callers = array_map(
    fn ($mode) => eval("declare(strict_types=$mode); return fn (\$method, \$all) => \$method(...\$all);"),
    ['weak' => 0, 'strict' => 1],
);
$attempt = function (string $label, callable $method, array $arguments) use ($callers): void {
    foreach ($callers as $mode => $caller) {
        echo "$label, $mode:";
        try {
            $caller($method, $arguments);
        } catch (FluxVMException) {
            // The arguments were taken, and their values refused.
        } catch (Error $error) {
            // A stub's empty body returns nothing.
            echo str_contains($error->getMessage(), 'Return value') ? '' : $error::class . $error->getMessage();
        }
        echo "\n";
    }
};
// A stub has no body that could warn about a rule.
set_error_handler(fn (int $level, string $message) => $level === E_USER_WARNING || print $message);

$fitting = ['bool' => true, 'int' => 1, 'float' => 1.0, 'string' => '', 'array' => [], 'callable' => 'max'];
foreach (require __DIR__ . '/classes.php' as $class) {
    $object = match (true) {
        $class->isEnum() => null,
        !$class->isInternal() => $class->newInstanceWithoutConstructor(),
        $class->name === Program::class => Program::fromBytes(''),
        $class->name === Constraint::class => @Constraint::compile(''),
        default => new $class->name(...$class->name === FluxVMException::class ? [1] : []),
    };
    foreach ($object ? $class->getMethods(ReflectionMethod::IS_PUBLIC) : [] as $method) {
        if ($method->class !== $class->name) {
            continue;
        }
        [$label, $callable] = ["$class->name::$method->name", [$object, $method->name]];
        $good = array_map(
            fn ($it) => $it->allowsNull() ? null : $fitting["{$it->getType()}"] ?? '',
            $method->getParameters(),
        );
        $attempt("$label with a surplus", $callable, [...$good, 1]);
        $attempt("$label with an unknown name", $callable, [...$good, 'unknown' => 1]);
        foreach ($method->getParameters() as $position => $parameter) {
            $attempt("$label without $parameter->name", $callable, array_slice($good, 0, $position));
            $attempt("$label with only $parameter->name", $callable, [$parameter->name => $good[$position]]);
            foreach ($values as $number => $value) {
                $attempt("$label $parameter->name #$number", $callable, array_replace($good, [$position => $value]));
            }
        }
    }
}

<?php

declare(strict_types=1);

// Prints all that Reflection shows of the public interface.

foreach (require __DIR__ . '/classes.php' as $class) {
    $traits = [$class->isFinal(), $class->isEnum(), $class->isInstantiable(), get_parent_class($class->name)];
    echo $class->name, ' ', json_encode([...$traits, $class->getConstants()]), "\n";
    foreach ($class->getProperties(ReflectionProperty::IS_PUBLIC) as $property) {
        echo $property;
    }
    foreach ($class->getMethods() as $method) {
        $parameters = array_map(
            fn ($it) => implode(array_map(fn ($attribute) => "#[{$attribute->getName()}] ", $it->getAttributes()))
                . "{$it->getType()} \$$it->name"
                . ($it->isDefaultValueAvailable() ? ' = ' . json_encode($it->getDefaultValue()) : ''),
            $method->getParameters(),
        );
        $modifiers = implode(' ', Reflection::getModifierNames($method->getModifiers()));
        echo "  $modifiers $method->name(", implode(', ', $parameters), "): {$method->getReturnType()}\n";
    }
}

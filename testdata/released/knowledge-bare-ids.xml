<syncKnowledge xmlns="http://schemas.microsoft.com/2008/03/sync/" xmlns:sync="http://schemas.microsoft.com/2008/03/sync/">
  <idFormatGroup>
    <replicaIdFormat sync:isVariable="false" sync:maxLength="16"></replicaIdFormat>
    <itemIdFormat sync:isVariable="true" sync:maxLength="8"></itemIdFormat>
    <changeUnitIdFormat sync:isVariable="false" sync:maxLength="1"></changeUnitIdFormat>
  </idFormatGroup>
  <replicaKeyMap>
    <replicaKeyMapEntry sync:replicaId="EREREREREUGBEREREREREQ==" sync:replicaKey="0"></replicaKeyMapEntry>
    <replicaKeyMapEntry sync:replicaId="IiIiIiIiIkKCIiIiIiIiIg==" sync:replicaKey="1"></replicaKeyMapEntry>
  </replicaKeyMap>
  <clockVector>
    <clockVectorElement sync:replicaKey="0" sync:tickCount="12"></clockVectorElement>
    <clockVectorElement sync:replicaKey="1" sync:tickCount="4"></clockVectorElement>
  </clockVector>
  <itemOverrides>
    <itemOverride sync:itemId="T3JkZXJz">
      <clockVector>
        <clockVectorElement sync:replicaKey="0" sync:tickCount="20"></clockVectorElement>
      </clockVector>
    </itemOverride>
  </itemOverrides>
  <rangeOverrides>
    <rangeOverride sync:closedLowerBound="Cgs=" sync:closedUpperBound="Cg8=">
      <clockVector>
        <clockVectorElement sync:replicaKey="0" sync:tickCount="3"></clockVectorElement>
      </clockVector>
    </rangeOverride>
  </rangeOverrides>
</syncKnowledge>
